"""The workspace's own Dagster instance, which holds the history of its runs."""

import os
from pathlib import Path

from dagster import DagsterInstance

from warehouse.store import Store
from warehouse.store.disk import replacing

CONFIGURATION = """\
# Dagster's settings for this workspace. Ratehouse writes this file only when it is absent.
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
event_log_storage:
  module: orchestration.graph.event_log
  class: EventLog
  config:
    base_dir:
      env: DAGSTER_HOME
concurrency:
  runs:
    max_concurrent_runs: 2
"""


def dagster_home(store: Store) -> Path:
    return store.workspace / ".dagster"


def open_instance(store: Store) -> DagsterInstance:
    home = dagster_home(store)
    os.environ["DAGSTER_HOME"] = str(home)
    # Two first runs at once would both create Dagster's tables.
    with store.locked("dagster"):
        home.mkdir(exist_ok=True)
        if not (home / "dagster.yaml").exists():
            with replacing(home / "dagster.yaml") as draft:
                draft.write_text(CONFIGURATION, encoding="utf-8")
        instance = DagsterInstance.from_config(str(home))
        instance.get_runs_count()
        instance.all_asset_keys()
    return instance
