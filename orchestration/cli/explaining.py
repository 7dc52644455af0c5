"""`explain`."""

from typing import Any

import polars as pl

from orchestration.cli.terminal import say, show_table
from transforms.explanation import Standing, standing
from transforms.values import listed
from warehouse.store import Record, Store
from warehouse.store.overrides import standing_overrides
from warehouse.store.versions import find_entity, find_version, stored_model, stored_rating

MOST_MOVES = 5


def explain(store: Store, model: str, entity: str, year: int | None) -> None:
    version = find_version(store, model, year) if year else _latest_with(store, model, entity)
    rating = find_entity(version, entity)
    entity = rating["entity_id"]
    values, own = _values(version, entity), standing(stored_rating(version), entity)
    _headline(store, version, rating)
    if own is None:
        lacking = listed((name for name, row in values.items() if _read(row) is None), 20)
        say(f"It has too little data to be rated. Missing: {lacking or 'its history'}.")
        return
    _place(own)
    say(f"\n{stored_model(version).terms_are}, those that cost most against the average first:")
    show_table(
        ["term", "value", "own", "average", "difference"],
        [
            (
                name,
                _read(values.get(name)),
                own.terms[name],
                own.averages[name],
                own.terms[name] - own.averages[name],
            )
            for name in own.by_cost()
        ],
    )
    imputed = [
        name if row["used_value"] is None else f"{name} (taken as {row['used_value']:.4g})"
        for name, row in values.items()
        if row["is_imputed"]
    ]
    say(f"\nMissing and imputed: {listed(imputed, 30) or 'nothing'}.")
    _since_last_year(store.versions.latest(model, (version.year or 0) - 1), entity, own, values)


def _latest_with(store: Store, model: str, entity: str) -> Record:
    """The last year in which the entity was there, for one that has since left."""
    latest = find_version(store, model)
    versions = (find_version(store, model, year) for year in reversed(store.versions.years(model)))
    return next((each for each in versions if entity in each.frame("grades")["entity_id"]), latest)


def _values(version: Record, entity: str) -> dict[str, dict[str, Any]]:
    rows = version.frame("indicators", pl.col("entity_id") == entity)
    return {row["indicator"]: row for row in rows.to_dicts()}


def _read(row: dict[str, Any] | None) -> object:
    """What the files gave for an indicator; for a voted one, the mean level."""
    if row is None or row["is_imputed"]:
        return None
    return next(
        (row[key] for key in ("category", "raw_value", "used_value") if row[key] is not None), None
    )


def _headline(store: Store, version: Record, rating: dict[str, Any]) -> None:
    named = f" ({rating['name']})" if rating["name"] else ""
    say(f"{rating['entity_id']}{named} in {version.name} {version.year}, version {version.number}")
    grades = version.frame("grade_scale")["grade"].to_list()
    decided = standing_overrides(store, version.name, version.year).get(rating["entity_id"])
    if decided and decided["grade"] in grades:
        when = f"{decided['recorded_at']:%Y-%m-%d}"
        say(f"Grade {decided['grade']}, set by {decided['author']} on {when}: {decided['reason']}")
    figures = [f"The model's grade is {rating['grade']}"]
    if rating["score"] is not None:
        figures = [
            f"{figures[0]} ({rating['grade_rank']} of {len(grades)})",
            f"score {rating['score']:.6g}",
        ]
    if rating["pd"] is not None:
        figures.append(f"default probability {rating['pd']:.2%}")
    say(", ".join(figures) + ".")


def _place(own: Standing) -> None:
    for grade, cut in own.cuts.items():
        if cut > own.score:
            say(f"It is {cut - own.score:.4g} short of grade {grade}, whose cut is {cut:.6g}.")
        else:
            say(f"It is {own.score - cut:.4g} above the cut to grade {grade}, at {cut:.6g}.")
    if own.distances:
        say("\nIts grade is that of the nearest cluster centre:")
        show_table(["grade", "distance"], own.distances.items())


def _since_last_year(
    last: Record | None, entity: str, own: Standing, values: dict[str, dict[str, Any]]
) -> None:
    rating = stored_rating(last) if last else None
    before = standing(rating, entity) if rating else None
    if last is None or rating is None or before is None:
        say("It was not rated the year before.")
        return
    grade = rating.scale.names[before.rank - 1]
    say(
        f"\nIn {last.year} the model gave {grade}, score {before.score:.6g}. What moved most since:"
    )
    moves = {name: term - before.terms.get(name, 0) for name, term in own.terms.items()}
    earlier = _values(last, entity)
    show_table(
        ["term", f"value in {last.year}", "value now", "change in term"],
        [
            (name, _read(earlier.get(name)), _read(values.get(name)), moves[name])
            for name in sorted(moves, key=lambda name: -abs(moves[name]))[:MOST_MOVES]
        ],
    )
