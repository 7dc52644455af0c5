"""Wiring only: the settings file, the pipeline, its Dagster graph, the commands and the demo."""

__all__ = ["cli", "demo", "graph", "pipeline", "settings", "starter", "workspace"]
