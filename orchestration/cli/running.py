"""`run` and `check`."""

from contextlib import suppress
from pathlib import Path

from orchestration.alerts import send_alert
from orchestration.cli.summary import show_checked, show_problems, show_ratings
from orchestration.pipeline import Pipeline, Published, Task, up_to_date
from transforms.errors import Refusal, UsageError, did_you_mean
from transforms.values import listed
from warehouse.catalog import refresh_catalog
from warehouse.engine import ClusterFault


def rate(workspace: Path, years: list[int], models: list[str]) -> int:
    pipeline = Pipeline(workspace)
    try:
        return _rate(pipeline, years, _chosen_models(pipeline, models))
    except (Refusal, ClusterFault) as error:
        send_alert(pipeline.settings.alerts, pipeline.store.workspace, [str(error)], None)
        raise


def _rate(pipeline: Pipeline, years: list[int], models: list[str]) -> int:
    tasks = [
        (name, year)
        for name in models
        for year in pipeline.inputs[name].years
        if year in years or not years
    ]
    faults = _without_data(pipeline, tasks, years, models)
    due = []
    for name, year in tasks:
        if current := up_to_date(pipeline.inputs[name], year):
            pipeline.published[name, year] = Published(current, is_new=False, warnings=[])
        else:
            due.append((name, year))
    if due:
        from orchestration.graph.launch import launch

        faults += launch(pipeline, due)
    stale = pipeline.left_behind(models)
    refresh_catalog(pipeline.store)
    for task in pipeline.published:
        # As after a run that was stopped between publishing and reporting.
        if task not in due and not pipeline.store.report(*task).exists():
            pipeline.report(task)
    errors = show_problems(pipeline, faults, stale)
    send_alert(pipeline.settings.alerts, pipeline.store.workspace, errors, None)
    show_ratings(pipeline, tasks)
    return int(bool(errors) or len(pipeline.published) < len(tasks))


def _chosen_models(pipeline: Pipeline, asked: list[str]) -> list[str]:
    known = list(pipeline.inputs)
    if not known:
        raise UsageError("ratehouse.toml has no [models.NAME] table, so there is nothing to rate.")
    for name in asked:
        if name not in known:
            hint = did_you_mean(name, known) or f" The models are {listed(known, 20)}."
            raise UsageError(f'There is no model "{name}".{hint}')
    return [name for name in known if name in asked or not asked]


def _without_data(
    pipeline: Pipeline, tasks: list[Task], years: list[int], models: list[str]
) -> list[str]:
    """Check the faults that belong to no year, and name what was asked for but has no rows."""
    ingestion, faults = pipeline.ingestion, []
    for source in {source for name in models for source in pipeline.settings.sources_of(name)}:
        ingestion.forget_mended(source)
    for name in models:
        source = pipeline.settings.models[name].source
        if undated := ingestion.parts(source, []):
            ingestion.checked(undated[0])
        elif not pipeline.inputs[name].years:
            held = listed(sorted(ingestion.table(source).years), 50)
            faults.append(f"{name}: none of its years has data. Source {source} has {held}.")
    held = listed(sorted({year for name in models for year in pipeline.inputs[name].years}), 50)
    absent = sorted(set(years) - {year for _, year in tasks})
    return faults + [
        f"There is nothing to rate in {y}. Years with data: {held or 'none'}." for y in absent
    ]


def check_all(workspace: Path) -> int:
    pipeline = Pipeline(workspace)
    ingestion = pipeline.ingestion
    for name in pipeline.settings.sources:
        ingestion.forget_mended(name)
        for part in ingestion.all_parts(name):
            ingestion.checked(part)
    for task in pipeline.tasks():
        with suppress(Refusal), pipeline.rerating(task) as rerating:
            rerating.check()
        pipeline.release(task)
    models = list(pipeline.inputs)
    faults, stale = _without_data(pipeline, [], [], models), pipeline.left_behind(models)
    refresh_catalog(pipeline.store)
    errors = show_problems(pipeline, faults, stale)
    show_checked(pipeline)
    return int(bool(errors))
