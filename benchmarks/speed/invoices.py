"""A whole run on invoice lines, checks included."""

import math
from collections.abc import Iterator
from pathlib import Path

import duckdb

from benchmarks.speed.timing import Contest, call, timed
from benchmarks.speed.workspaces import first_run, new_workspace

FIRMS = 10_000
SETTINGS = """
[sources]
sales = { kind = "invoices", files = "inbox/sales.*" }
firms = { files = "inbox/firms.csv", id = "id", fixed_year = 2020, sales = "sales", invoice_years = 3 }

[models.m]
method = "weighted"
source = "firms"
grades = 5
indicators.sales = { column = "sale_amount", better = "higher" }
indicators.volatility = { column = "sale_volatility", better = "lower" }
"""
TOTAL = "SELECT sum(sale_amount) FROM sources.firms"


def generated(folder: Path, lines: int, form: str) -> tuple[Path, float]:
    """Three years of lines in no order, each firm with a hundred partners; and their valid sum."""
    workspace = new_workspace(folder / f"{form}-{lines}", SETTINGS)
    query = f"""
        SELECT 'E' || firm AS id, CAST(10000000 + line AS VARCHAR) AS number,
            DATE '2018-01-01' + CAST(hash(line + 1) % 1096 AS INTEGER) AS date,
            'B' || (firm * 17 + hash(line + 2) % 100) % 200000 AS partner,
            amount, CAST(amount * 0.13 AS DECIMAL(12, 2)) AS tax, amount + tax AS total,
            CASE WHEN hash(line + 4) % 25 = 0 THEN '作废发票' ELSE '有效发票' END AS status
        FROM (
            SELECT 5 * range AS line, hash(line) % {FIRMS} AS firm,
                CAST(CAST(hash(line + 3) % 5000000 AS BIGINT) * 0.01 - 500 AS DECIMAL(12, 2)) AS amount
            FROM range({lines})
        )
    """
    with duckdb.connect() as connection:
        connection.sql("SET enable_progress_bar = false")
        connection.sql(f"COPY ({query}) TO '{workspace}/inbox/sales.{form}'")
        connection.sql(
            f"COPY (SELECT 'E' || range AS id FROM range({FIRMS})) TO '{workspace}/inbox/firms.csv'"
        )
        total = connection.sql(
            f"SELECT sum(amount) FROM ({query}) WHERE status = '有效发票'"
        ).fetchall()
    return workspace, float(total[0][0])


def bare_duckdb(workspace: str) -> tuple[float, float]:
    def work() -> float:
        duckdb.sql(f"COPY (FROM '{workspace}/inbox/sales.csv') TO '{workspace}/bare.parquet'")
        lines = f"'{workspace}/bare.parquet'"
        by_firm = f"SELECT id, sum(amount) FILTER (status = '有效发票') FROM {lines} GROUP BY id"
        return float(sum(total for _, total in duckdb.execute(by_firm).fetchall()))

    return timed(work)


def from_csv(folder: Path, scale: float) -> Iterator[Contest]:
    workspace, _ = generated(folder, int(20e6 * scale), "csv")
    yield Contest(
        "20M invoice lines in CSV / bare DuckDB",
        lambda: first_run(workspace, TOTAL),
        lambda: call(bare_duckdb, workspace),
        math.isclose,
        most_ratio=3,
        most_gigabytes=3,
    )


def from_parquet(folder: Path, scale: float) -> Iterator[Contest]:
    (large, large_sum), (small, small_sum) = (
        generated(folder, int(n * scale), "parquet") for n in (100e6, 10e6)
    )
    yield Contest(
        "100M invoice lines in Parquet / our own 10M",
        lambda: first_run(large, TOTAL),
        lambda: first_run(small, TOTAL),
        lambda ours, theirs: math.isclose(ours, large_sum) and math.isclose(theirs, small_sum),
        most_ratio=12,
        most_gigabytes=4,
    )
