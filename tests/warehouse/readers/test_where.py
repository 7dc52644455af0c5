from datetime import date
from pathlib import Path

import polars as pl
import pytest

from tests.warehouse.readers.helpers import layout, lines, read, read_text, refusal, workbook, write
from transforms.errors import UsageError
from warehouse.readers import ROW

IDS = layout(id="text")
HEADER = ("id", "Report Type", "size", "day")
ROWS = [
    ("001", "A", 9, date(2019, 12, 31)),
    ("002", "B", 10, date(2020, 6, 30)),
    ("003", None, 1200, date(2020, 12, 31)),
]
FILTERS = {
    "\"report type\" = 'A'": ["001"],
    '"Report Type" IS NULL OR size < 10': ["001", "003"],
    "size > 9": ["002", "003"],
    "id IN ('002', '3')": ["002"],
    "day >= '2020-01-01' AND month(day) = 12": ["003"],
    "day LIKE '%-12-31'": ["001", "003"],
    "size < 0": [],
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_filters(tmp_path: Path, suffix: str) -> None:
    path = tmp_path / f"firms.{suffix}"
    if suffix == "csv":
        write(path, lines([HEADER, *ROWS]))
    elif suffix == "xlsx":
        workbook(path, {"Data": [HEADER, *ROWS]})
    else:
        pl.DataFrame(ROWS, HEADER, orient="row").write_parquet(path)
    assert {where: read(path, IDS, where=where)["id"] for where in FILTERS} == FILTERS


def test_filter_understands_spellings(tmp_path: Path) -> None:
    text = 'id,size,day\nA,"1,200.5",25/12/2019\nB,(3),03/04/2020\nC,N/A,-\n'
    assert read_text(tmp_path, text, IDS, where="size > 1000")["id"] == ["A"]
    assert read_text(tmp_path, text, IDS, where="day = DATE '2020-04-03'")["id"] == ["B"]


def test_filter_on_a_year_column(tmp_path: Path) -> None:
    columns = layout(id="text", year="year")
    text = "id,year\nA,FY2019\nB,20201231\nC,2021\n"
    assert read_text(tmp_path, text, columns, where="year <= 2020")["id"] == ["A", "B"]


def test_filter_comes_before_any_check(tmp_path: Path) -> None:
    text = "id,kind,x\nA,out,12%\n,out,1\nB,out,junk\nC,in,0.5\n"
    result = read_text(tmp_path, text, layout(id="text", x="number"), where="kind = 'in'")
    assert (result.rows, result[ROW], result.reading.left_out) == ([("C", 0.5)], [5], 0)


def test_cell_that_leaves_the_answer_open_is_refused(tmp_path: Path) -> None:
    path = write(tmp_path / "firms.csv", "id,size\nA,5\nB,big\nC,7\n")
    assert 'row 3, column "size": "big"' in refusal(path, IDS, where="size > 1")
    assert read(path, IDS, where="id <> 'B' AND size > 1")["id"] == ["A", "C"]


def test_unknown_column(tmp_path: Path) -> None:
    path = write(tmp_path / "firms.csv", lines([HEADER, *ROWS]))
    assert 'Did you mean "size"' in refusal(path, IDS, where="sise > 1")
    assert "single quotes" in refusal(path, IDS, where='id = "001"')


def test_filter_reads_no_file_and_runs_no_statement(tmp_path: Path) -> None:
    path = write(tmp_path / "firms.csv", lines([HEADER, *ROWS]))
    made = tmp_path / "made.csv"
    for where in (f"id IN (SELECT id FROM '{path}')", f"true; COPY (SELECT 1) TO '{made}'"):
        with pytest.raises(UsageError, match="cannot be used"):
            read(path, IDS, where=where)
    assert list(tmp_path.iterdir()) == [path]
