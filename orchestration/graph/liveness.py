"""Telling a run that was killed from one that is still going, so that it frees its place in the queue."""

import fcntl
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from dagster import DagsterInstance, DagsterRunStatus, RunsFilter

from warehouse.store import Store

UNDER_WAY = [DagsterRunStatus.STARTING, DagsterRunStatus.STARTED, DagsterRunStatus.CANCELING]
# A run that has not shown a sign of life after so long never started.
START_SECONDS = 300

# Kept open until the process ends, when the system frees the locks however it ends.
_held: list[IO[bytes]] = []


def _sign(store: Store, run_id: str) -> Path:
    return store.cache / "runs" / run_id


def show_alive(store: Store, run_id: str) -> None:
    sign = _sign(store, run_id)
    sign.parent.mkdir(parents=True, exist_ok=True)
    draft = sign.with_name(f".{run_id}")
    _held.append(draft.open("wb"))
    fcntl.flock(_held[-1], fcntl.LOCK_EX)
    draft.rename(sign)


def _is_abandoned(sign: Path) -> bool:
    with suppress(BlockingIOError, FileNotFoundError), sign.open("rb") as stream:
        fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
        return True
    return False


def fail_dead_runs(instance: DagsterInstance, store: Store) -> None:
    # Looked at first, so that a run that ends meanwhile is not taken for dead.
    abandoned = [sign for sign in (store.cache / "runs").glob("[!.]*") if _is_abandoned(sign)]
    for record in instance.get_run_records(RunsFilter(statuses=UNDER_WAY)):
        sign = _sign(store, record.dagster_run.run_id)
        is_overdue = time.time() - record.update_timestamp.timestamp() > START_SECONDS
        if sign in abandoned or (is_overdue and not sign.exists()):
            instance.report_run_failed(record.dagster_run, "The run's process ended before it did.")
    for sign in abandoned:
        sign.unlink(missing_ok=True)
