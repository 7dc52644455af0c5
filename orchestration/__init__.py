"""Wiring only: the settings file, the pipeline, its Dagster graph, the commands and the demo."""

__all__ = ["alerts", "cli", "demo", "graph", "pipeline", "settings", "starter", "workspace"]
