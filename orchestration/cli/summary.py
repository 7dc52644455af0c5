"""What `run` and `check` tell the user when they end."""

from collections import defaultdict
from collections.abc import Iterable

from orchestration.cli.terminal import complain, say, show_table
from orchestration.pipeline import Pipeline, Task
from transforms.settings import NOT_RATED
from warehouse.store import Record
from warehouse.store.checks import errors_of

# A name, a year if there is one, and a message.
Note = tuple[str, int | None, str]


def show_problems(pipeline: Pipeline, faults: list[str], stale: list[Task]) -> list[str]:
    """Print the warnings, then the errors, which are also returned."""
    checks = pipeline.ingestion.checks.items()
    warnings: list[Note] = [(*part, w) for part, r in checks for w in r.manifest["warnings"]]
    for task, published in pipeline.published.items():
        warnings += [(*task, warning) for warning in published.warnings if published.is_new]
    warnings += [
        (*task, "No longer in the files or settings, but still published.") for task in stale
    ]
    errors: list[Note] = [(*part, error) for part, record in checks for error in errors_of(record)]
    errors += [(*task, message) for task, message in pipeline.refused.items()]
    failures = _once_each(errors) + faults
    for label, lines in (("Warning", _once_each(warnings)), ("Error", failures)):
        for line in lines:
            complain(label, line)
    return failures


def _once_each(notes: Iterable[Note]) -> list[str]:
    """A message that holds for several years is given once."""
    years: dict[tuple[str, str], list[int]] = defaultdict(list)
    for name, year, message in notes:
        years[name, message] += [year] if year else []
    return [
        f"{name} {_spans(held)}".rstrip() + f": {message}"
        for (name, message), held in years.items()
    ]


def _spans(years: list[int]) -> str:
    starts = sorted(year for year in set(years) if year - 1 not in years)
    ends = sorted(year for year in set(years) if year + 1 not in years)
    return ", ".join(f"{a}" if a == b else f"{a}–{b}" for a, b in zip(starts, ends, strict=True))


def show_ratings(pipeline: Pipeline, tasks: list[Task]) -> None:
    rows: list[tuple[object, ...]] = []
    for task in tasks:
        if published := pipeline.published.get(task):
            status = "published" if published.is_new else "unchanged"
            rows.append((*task, published.version.number, status, _grades(published.version)))
        else:
            rows.append((*task, None, "not published", None))
    if rows:
        show_table(["model", "year", "version", "status", "entities by grade"], rows)
    new = sum(published.is_new for published in pipeline.published.values())
    counts = {
        "unchanged": len(pipeline.published) - new,
        "failed": len(rows) - len(pipeline.published),
    }
    others = ", ".join(f"{count} {word}" for word, count in counts.items() if count)
    said = f"Published {new} new version{'s' * (new > 1)}" if new else "Nothing new to publish"
    say(f"{said}; {others}." if others else f"{said}.")
    if new:
        say(f"Reports are in {pipeline.store.workspace / 'reports'}.")


def _grades(version: Record) -> str:
    counts = dict(version.frame("grade_scale").select("grade", "entities").rows())
    if unrated := version.manifest["entities"] - sum(counts.values()):
        counts[NOT_RATED] = unrated
    return ", ".join(f"{grade} {count}" for grade, count in counts.items())


def show_checked(pipeline: Pipeline) -> None:
    rows = [
        (
            name,
            year,
            pipeline.ingestion.table(name).row_count(year),
            "refused" if errors_of(record) else "passed",
            len(record.manifest["warnings"]),
        )
        for (name, year), record in pipeline.ingestion.checks.items()
    ]
    show_table(["source", "year", "rows", "status", "warnings"], rows)
    say("Nothing was published. The table `checks` has every result.")
