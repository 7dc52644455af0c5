"""What the UI shows of an asset or a check: counts, a preview and the key figures."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl
from dagster import AssetCheckResult, AssetCheckSeverity, AssetExecutionContext, MetadataValue

from transforms.values import Tables

PREVIEW_ROWS = 8
PREVIEW_COLUMNS = 12
# A table up to this long is itself the key figures, and is shown whole.
SHORT_TABLE = 40


def _plain(value: object) -> str:
    text = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def preview(frame: pl.DataFrame) -> MetadataValue[str]:
    shown = frame if len(frame) <= SHORT_TABLE else frame.head(PREVIEW_ROWS)
    shown = shown[:, :PREVIEW_COLUMNS]
    header, *rows = [" | ".join(map(_plain, row)) for row in (shown.columns, *shown.rows())]
    rule = " | ".join(["---"] * shown.width)
    return MetadataValue.md("\n".join(f"| {line} |" for line in (header, rule, *rows)))


def tables_metadata(tables: Tables) -> dict[str, Any]:
    counts = {f"{name} rows": len(frame) for name, frame in tables.items()}
    return counts | {name: preview(frame) for name, frame in tables.items()}


def verdict(name: str, failures: list[str], is_blocking: bool, **figures: int) -> AssetCheckResult:
    return AssetCheckResult(
        check_name=name,
        passed=not failures,
        severity=AssetCheckSeverity.ERROR if is_blocking else AssetCheckSeverity.WARN,
        description="\n".join(failures) or None,
        metadata={**figures, **{f"failure {i}": text for i, text in enumerate(failures[:20], 1)}},
    )


def nothing_to_do(context: AssetExecutionContext, reason: str) -> Iterator[AssetCheckResult]:
    """A year with no data is not materialised, but Dagster fails a step whose checks say nothing."""
    context.log.warning(reason)
    for key in context.selected_asset_check_keys:
        yield AssetCheckResult(check_name=key.name, passed=True, description=reason)
