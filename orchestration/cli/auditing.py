"""`diff`, `verify` and `override`."""

import getpass
from collections.abc import Sequence

from orchestration.cli.terminal import complain, say, show_table
from transforms.errors import UsageError
from transforms.values import listed
from warehouse.catalog import refresh_catalog
from warehouse.reports import rewrite_reports
from warehouse.store import Record, Store
from warehouse.store.audit import altered_files, unreproduced
from warehouse.store.comparison import Comparison, compare
from warehouse.store.overrides import record_override
from warehouse.store.versions import SETTINGS, find_version, stored_model

MOST_ROWS = 20


def diff(store: Store, model: str, year: int, numbers: list[int]) -> None:
    if len(numbers) not in (0, 2):
        raise UsageError("Give two versions, OLD and NEW, or none for the last two.")
    current = find_version(store, model, year).number
    if not numbers and current == 1:
        say(f"{model} {year} has only version 1, so there is nothing to compare.")
        return
    old, new = (find_version(store, model, year, n) for n in numbers or (current - 1, current))
    found = compare(old, new)
    say(f"{model} {year}, from version {old.number} to version {new.number}")
    if found.is_outcomes_only:
        say("Of its inputs, only outcomes changed.")
    _section("Files", ["file", "old hash", "new hash"], found.files)
    _section("Settings", ["key", "old", "new"], found.settings)
    _inputs(found)
    _section("Weights", ["indicator", "old", "new"], found.weights)
    _section("Cuts", ["grade", "old", "new"], found.cuts)
    _section("Default probabilities", ["grade", "old", "new"], found.pds)
    say(
        f"\nScores: {len(found.scores):,} changed." if len(found.scores) else "\nScores: no change."
    )
    _section("Grades", ["entity", "old", "new"], found.grades.rows())


def _section(title: str, columns: list[str], rows: Sequence[Sequence[object]]) -> None:
    more = f", of which the first {MOST_ROWS}" if len(rows) > MOST_ROWS else ""
    say(f"\n{title}: {len(rows):,} changed{more}." if rows else f"\n{title}: no change.")
    if rows:
        show_table(columns, rows[:MOST_ROWS])


def _inputs(found: Comparison) -> None:
    cells = [
        (entity, name, *values)
        for name, frame in found.cells.items()
        for entity, *values in frame.rows()
    ]
    _section("Input cells", ["entity", "input", "old", "new"], cells)
    if len(cells) > MOST_ROWS:
        say(
            "By input: "
            + ", ".join(f"{name} {len(frame):,}" for name, frame in found.cells.items())
            + "."
        )
    for label, items in (
        ("Entities added", found.added),
        ("Entities removed", found.removed),
        ("Also changed", found.other_inputs),
    ):
        if items:
            say(f"{label}: {listed(items, 10)}.")


def verify(store: Store) -> int:
    faults = list(altered_files(store))
    rows = []
    for version in store.versions.records():
        place = f"{version.folder.relative_to(store.workspace)}"
        is_damaged = any(fault.startswith((f"{place}/", f"{place} ")) for fault in faults)
        verdict, fault = ("damaged", None) if is_damaged else _verdict(version)
        faults += (
            [f"{version.name} {version.year}, version {version.number}: {fault}."] if fault else []
        )
        rows.append((version.name, version.year, version.number, verdict))
    if rows:
        show_table(["model", "year", "version", "result"], rows)
    for fault in faults:
        complain("Error", fault)
    say(
        "The store is not as it was written. Restore it from a backup."
        if faults
        else "Every file is as it was written."
    )
    return int(bool(faults))


def _verdict(version: Record) -> tuple[str, str | None]:
    if stored_model(version).revision != version.document(SETTINGS)["revision"]:
        return "intact, but of an earlier revision of its method", None
    fault = unreproduced(version)
    return "differs" if fault else "reproduced", fault


def override(
    store: Store,
    model: str,
    year: int,
    entity: str,
    grade: str | None,
    reason: str,
    author: str | None,
) -> None:
    entry = record_override(store, model, year, entity, grade, reason, author or getpass.getuser())
    refresh_catalog(store)
    rewrite_reports(store, model, [year, year + 1])
    done = (
        f"is now {grade}, where the model gives {entry['model_grade']}"
        if grade
        else "has its model's grade again"
    )
    say(
        f"{entry['entity_id']} in {model} {year} {done}. "
        f"Recorded as entry {entry['entry']}, by {entry['author']}."
    )
