"""A workspace's Dagster definitions, built from its settings."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

from dagster import Definitions, PreviewWarning, define_asset_job, definitions, in_process_executor

from orchestration.graph.keys import JOB
from orchestration.graph.model_assets import model_assets
from orchestration.graph.resources import pipeline_resource
from orchestration.graph.schedule import annual_schedule
from orchestration.graph.sensors import alert_sensor, inbox_sensor
from orchestration.graph.source_assets import source_asset
from orchestration.pipeline import Pipeline
from orchestration.settings import Settings, load_settings
from orchestration.workspace import VARIABLE


def build_definitions(
    workspace: Path, settings: Settings, open_pipeline: Callable[[], Pipeline]
) -> Definitions:
    # Checks by partition are a preview feature, which a test covers.
    warnings.filterwarnings("ignore", category=PreviewWarning)
    assets = [source_asset(name, source) for name, source in settings.sources.items()]
    for name, model in settings.models.items():
        assets += model_assets(name, model)
    return Definitions(
        assets=assets,
        jobs=[define_asset_job(JOB, description="Reads, checks, rates and publishes one year.")],
        schedules=[annual_schedule(workspace, settings.schedule)],
        sensors=[inbox_sensor(workspace, [each.key for each in assets]), alert_sensor(workspace)],
        resources={"pipeline": pipeline_resource(open_pipeline)},
        # A process for each step would cost seconds and read the rows again.
        executor=in_process_executor,
    )


@definitions
def from_environment() -> Definitions:
    """What the UI and the daemon load."""
    workspace = Path(os.environ[VARIABLE])
    return build_definitions(workspace, load_settings(workspace), lambda: Pipeline(workspace))
