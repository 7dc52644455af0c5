"""Publishing a version, and reading one back."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from importlib.metadata import version as installed_version
from typing import Any

import polars as pl

from transforms.errors import UsageError, did_you_mean
from transforms.methods import AnyModel, model_from
from transforms.rating import Fit, Rating
from transforms.rows import OUTCOME_COLUMNS, Rows, digest
from transforms.values import Tables, listed
from warehouse.schema import TABLES
from warehouse.schema.frames import conformed
from warehouse.store import Record, Store
from warehouse.store.disk import as_json, key_of, now

FIT = "fit.json"
SETTINGS = "settings.json"
INPUT = "input_"
MOST_COMPARED = 20_000


def _rows_key(rows: Rows) -> dict[str, str]:
    values = digest(rows.entities.drop("name", *OUTCOME_COLUMNS))
    related = {name: digest(frame) for name, frame in sorted(rows.related.items())}
    outcomes = digest(rows.entities.select(OUTCOME_COLUMNS))
    return {"values": key_of(values, related), "outcomes": outcomes}


@dataclass(frozen=True)
class Identity:
    fingerprint: str
    fit_id: str
    # Apart, so that a later comparison can tell late outcomes from a restatement.
    fitted_rows: dict[str, str]


def identify(model: AnyModel, rows: Rows, fit_rows: Rows) -> Identity:
    """A name in a fitted year is no part of the fit."""
    fitted = _rows_key(fit_rows)
    fit_id = key_of(model.stored(), model.revision, fitted)
    rated = fitted if rows is fit_rows else _rows_key(rows)
    return Identity(key_of(fit_id, rated, digest(rows.entities.select("name"))), fit_id, fitted)


@dataclass(frozen=True)
class Draft:
    """A finished rating that is ready to be published."""

    name: str
    year: int
    model: AnyModel
    identity: Identity
    fit: Fit
    rows: Rows
    tables: Tables
    files: list[dict[str, str]]
    sources: Mapping[str, Any]
    markets: Mapping[str, Any]


def publish(store: Store, draft: Draft, run_id: str | None) -> tuple[Record, bool]:
    """The current version, and whether this call added it. The caller holds the store's lock."""
    current = store.versions.latest(draft.name, draft.year)
    if current and current.manifest["fingerprint"] == draft.identity.fingerprint:
        return current, False
    facts = {**asdict(draft.identity), "entities": len(draft.rows)}
    provenance = {
        "fingerprint": draft.identity.fingerprint,
        "fit_id": draft.identity.fit_id,
        "is_current": None,
        "method": draft.model.method,
        "published_at": now(),
        "settings": as_json(draft.model.stored()),
        "inputs": as_json(draft.files),
        "code_version": installed_version("ratehouse"),
        "run_id": run_id,
    }
    number = store.versions.next_number(draft.name, draft.year)
    frames = {
        name: conformed(TABLES[name], frame, model=draft.name, year=draft.year, version=number)
        for name, frame in {**draft.tables, "versions": pl.DataFrame([provenance])}.items()
    }
    inputs = {"entities": draft.rows.entities, **draft.rows.related}
    frames |= {INPUT + name: frame.lazy() for name, frame in inputs.items()}
    settings = {
        "model": draft.model.stored(),
        "revision": draft.model.revision,
        "sources": draft.sources,
        "markets": draft.markets,
    }
    documents = {FIT: draft.fit, SETTINGS: settings}
    return store.versions.append(draft.name, draft.year, facts, frames, documents), True


def published_fit(store: Store, name: str, fit_id: str) -> Fit:
    """The fit with this id if any version has it, so that a frozen model stays frozen."""
    for record in store.versions.records(name):
        if record.manifest["fit_id"] == fit_id:
            return dict(record.document(FIT))
    return {}


def stored_model(record: Record) -> AnyModel:
    return model_from(record.document(SETTINGS)["model"])


def stored_rows(record: Record) -> Rows:
    parts = [part for part in record.manifest["columns"] if part.startswith(INPUT)]
    frames = {part.removeprefix(INPUT): record.frame(part) for part in parts}
    return Rows(frames.pop("entities"), frames)


def stored_rating(record: Record) -> Rating:
    return Rating(stored_model(record), stored_rows(record), record.document(FIT))


def find_entity(record: Record, entity: str) -> dict[str, Any]:
    """Its row of `ratings`, by its id or else by a name that only it has."""
    ratings = record.frame("ratings")
    for column in ("entity_id", "name"):
        if len(found := ratings.filter(pl.col(column) == entity)) == 1:
            return found.row(0, named=True)
    # Comparing with every one of a million would take minutes.
    likely = ratings.sort(
        pl.col("entity_id").str.contains(entity[:-1], literal=True), descending=True
    )
    names = dict(likely.head(MOST_COMPARED).select("entity_id", "name").rows())
    labels = {name.casefold(): f"{id} ({name})" for id, name in names.items() if name}
    by_name = [name for name in labels if entity.casefold() in name] or get_close_matches(
        entity.casefold(), labels
    )
    hint = did_you_mean(entity, names) or (
        by_name and f" Near names: {listed((labels[n] for n in by_name), 3)}."
    )
    raise UsageError(f'{record.name} {record.year} has no entity "{entity}".{hint or ""}')


def find_version(
    store: Store, name: str, year: int | None = None, number: int | None = None
) -> Record:
    """By default the current version of the latest year."""
    names = store.versions.names()
    if name not in names:
        known = f"Published models: {listed(names, 20)}." if names else "Use `ratehouse run`."
        raise UsageError(f'No model "{name}" is published.{did_you_mean(name, names)} {known}')
    years = store.versions.years(name)
    if year is not None and year not in years:
        raise UsageError(f"{name} has no version for {year}. Its years: {listed(years, 50)}.")
    history = store.versions.history(name, year or years[-1])
    for record in reversed(history):
        if number in (None, record.number):
            return record
    numbers = listed((record.number for record in history), 50)
    raise UsageError(f"{name} {history[0].year} has no version {number}. It has: {numbers}.")
