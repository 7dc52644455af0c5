"""A query's rows as a table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

from orchestration.cli.terminal import printable, show_table

Rows = Iterable[Sequence[object]]


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return printable(value) if isinstance(value, str) and sys.stdout.isatty() else value


def show_csv(columns: Sequence[str], rows: Rows) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_csv_cell, row) for row in rows)


def _json_value(value: object) -> object:
    """JSON has no infinity or NaN, so they go as text."""
    if isinstance(value, list | tuple):
        return [_json_value(each) for each in value]
    if isinstance(value, dict):
        return {str(key): _json_value(each) for key, each in value.items()}
    if isinstance(value, Decimal):
        return float(value)
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _distinct(columns: Sequence[str]) -> list[str]:
    names: list[str] = []
    for name in columns:
        spellings = (f"{name}_{n}" if n else name for n in range(len(columns)))
        names.append(next(each for each in spellings if each not in names))
    return names


def show_json(columns: Sequence[str], rows: Rows) -> None:
    names = _distinct(columns)
    print("[", end="")
    for count, row in enumerate(rows):
        record = dict(zip(names, map(_json_value, row), strict=True))
        print(
            "," if count else "",
            json.dumps(record, ensure_ascii=False, default=str),
            sep="\n",
            end="",
        )
    print("\n]")


FORMATS: dict[str, Callable[[Sequence[str], Rows], None]] = {
    "table": show_table,
    "csv": show_csv,
    "json": show_json,
}
