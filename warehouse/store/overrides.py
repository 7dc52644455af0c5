"""A committee's decisions: a log that is only ever added to."""

import polars as pl

from transforms.errors import UsageError, did_you_mean
from transforms.values import listed
from warehouse.schema import TABLES
from warehouse.schema.frames import conformed
from warehouse.store import Record, Store
from warehouse.store.disk import now
from warehouse.store.versions import find_entity, find_version

Entry = dict[str, object]


def standing_overrides(store: Store, name: str, year: int | None) -> dict[str, Entry]:
    entries = (
        record.frame("overrides").row(0, named=True)
        for record in store.overrides.history(name, year)
    )
    latest = {entry["entity_id"]: entry for entry in entries}
    return {entity: entry for entity, entry in latest.items() if entry["grade"] is not None}


def record_override(
    store: Store, name: str, year: int, entity: str, grade: str | None, reason: str, author: str
) -> Entry:
    """With no grade, withdraw the entity's standing override."""
    if not (reason.strip() and author.strip()):
        raise UsageError("A decision needs a reason and an author; neither can be blank.")
    with store.locked():
        version, standing = find_version(store, name, year), standing_overrides(store, name, year)
        if entity not in standing:
            entity = find_entity(version, entity)["entity_id"]
        if grade is None and entity not in standing:
            raise UsageError(
                f'"{entity}" has no override in {name} {year}.{did_you_mean(entity, standing)}'
            )
        rating = None if grade is None else find_entity(version, entity)
        grades = version.frame("grade_scale")["grade"].to_list()
        if grade is not None and grade not in grades:
            hint = did_you_mean(grade, grades)
            raise UsageError(
                f'There is no grade "{grade}".{hint} The grades are {listed(grades, 26)}.'
            )
        entry: Entry = {
            "entry": store.overrides.next_number(name, year),
            "entity_id": entity,
            "grade": grade,
            "model_grade": rating["model_grade"] if rating else None,
            "reason": reason,
            "author": author,
            "recorded_at": now(),
            "is_standing": None,
        }
        place = {"model": name, "year": year, "version": version.number}
        frame = conformed(TABLES["overrides"], pl.DataFrame([entry]), **place)
        store.overrides.append(name, year, {}, {"overrides": frame})
    return entry


def after_restatement(store: Store, version: Record) -> list[str]:
    """What a new version means for the overrides that stand."""
    standing = standing_overrides(store, version.name, version.year)
    if not standing:
        return []
    now_given = dict(version.frame("grades").select("entity_id", "grade").rows())
    grades, notes = version.frame("grade_scale")["grade"].to_list(), []
    for entity, entry in standing.items():
        about = f"The override of {entity} to {entry['grade']}"
        if entity not in now_given or entry["grade"] not in grades:
            notes.append(f"{about} has no effect, as this version lacks that entity or grade.")
        elif now_given[entity] != entry["model_grade"]:
            moved = f"from {entry['model_grade']} to {now_given[entity]}"
            notes.append(
                f"{about} still stands, but the model's grade has moved {moved}. Review it."
            )
    return notes
