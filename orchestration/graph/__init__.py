"""The Dagster side: assets, checks, the job, its schedule, and the instance that records runs."""
