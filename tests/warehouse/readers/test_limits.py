import gzip
import subprocess
import sys
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from tests.warehouse.readers.helpers import (
    CLEAN,
    HEADER,
    ROWS,
    lines,
    many,
    read_text,
    refusal,
    workbook,
    write,
)
from warehouse.readers import limits

CAPPED = """
import resource, sys
from pathlib import Path
resource.setrlimit(resource.RLIMIT_DATA, (2 * 2**30, 2 * 2**30))
from transforms.errors import Refusal
from warehouse.readers import Layout, ReadOptions, read_file
for path in map(Path, sys.argv[1:]):
    try:
        read_file(path, Layout(()), ReadOptions(), path.with_name("out.parquet"))
    except Refusal as refusal:
        print(refusal)
"""


def saved(folder: Path, suffix: str) -> Path:
    path = folder / f"firms.{suffix}"
    if suffix == "parquet":
        pl.DataFrame(ROWS, HEADER, orient="row").write_parquet(path)
    elif suffix.startswith("xls"):
        workbook(path, {"Data": [HEADER, *ROWS]})
    else:
        write(path, gzip.compress(CLEAN.encode()) if suffix == "gz" else CLEAN)
    return path


@pytest.mark.parametrize(
    ("limit", "suffix", "what"),
    [
        ("FILE_BYTES", "csv", "bytes"),
        ("UNPACKED_BYTES", "gz", "bytes unpacked"),
        ("UNPACKED_BYTES", "parquet", "bytes unpacked"),
        ("WORKBOOK_BYTES", "xls", "bytes in a workbook"),
        ("SHEET_CELLS", "xlsx", "cells in a sheet"),
        *(("COLUMNS", suffix, "columns") for suffix in ("csv", "xlsx", "parquet")),
        *(("CELL_CHARACTERS", suffix, "characters") for suffix in ("csv", "xlsx", "parquet")),
    ],
)
def test_lowered_limit(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, limit: str, suffix: str, what: str
) -> None:
    monkeypatch.setattr(limits, limit, 3)
    assert f"the limit of 3 {what}" in refusal(saved(tmp_path, suffix))


def test_unpacked_workbook(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    path = saved(tmp_path, "xlsx")
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", path.stat().st_size)
    assert "bytes in an unpacked workbook" in refusal(path)


def test_cell_at_the_limit_and_past_it_deep_in_a_file(tmp_path: Path) -> None:
    text, longest = lines([HEADER, *many(30_000)]), "x" * limits.CELL_CHARACTERS
    assert read_text(tmp_path, text.replace("F20000", longest))["id"][20_000] == longest
    path = write(tmp_path / "firms.csv", text.replace("F20000", longest + "x"))
    assert "row 20002 has a cell past the limit" in refusal(path)


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")
def test_small_files_that_would_fill_memory(tmp_path: Path) -> None:
    endless = write(tmp_path / "line.csv.gz", gzip.compress(b"x" * 10**7) * 400)
    wide = write(tmp_path / "wide.csv.gz", gzip.compress(b"," * 10**7 + b"\n") * 400)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = "x"
    book.save(tmp_path / "far.xlsx")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    paths = [endless, wide, tmp_path / "far.xlsx", tmp_path / "huge.csv"]
    try:
        said = subprocess.run(
            [sys.executable, "-c", CAPPED, *paths],
            cwd=Path(__file__).parents[3],
            capture_output=True,
            text=True,
            timeout=300,
            check=True,
        ).stdout.splitlines()
    finally:
        paths[-1].unlink()
    causes = ["bytes in a line", "5,000 columns", "cells in a sheet", "000 bytes."]
    assert [cause in line for cause, line in zip(causes, said, strict=True)] == [True] * 4, said
