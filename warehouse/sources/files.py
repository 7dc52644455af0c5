"""A source's files, each parsed into the store once, however many years it holds."""

import json
import logging
import os
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from transforms.errors import Refusal
from warehouse.readers import Layout, Reading, find_files, read_file
from warehouse.sources.source import Source
from warehouse.sql import connect, read_parquet
from warehouse.store import Store
from warehouse.store.disk import as_json, file_hash, key_of, new_folder, read_note, write_json

log = logging.getLogger("ratehouse")

# Raise this when the reader gives other values for the same file, so that files are read again.
READER_REVISION = 1
# A file's times are too coarse to tell it from a change made just after.
SETTLED_SECONDS = 2


@dataclass(frozen=True)
class ParsedFile:
    name: str
    sha256: str
    folder: Path
    reading: Reading
    # The year of all its rows, where the rows do not say.
    fixed_year: int | None
    # None counts the rows whose year is missing or unreadable.
    rows_by_year: dict[int | None, int]

    @property
    def path(self) -> Path:
        return self.folder / "rows.parquet"

    @property
    def key(self) -> list[object]:
        return [self.name, self.folder.name, self.fixed_year]


@dataclass(frozen=True)
class UnreadFile:
    name: str
    fixed_year: int | None
    # Whether its rows would have given their own years, so that any year may lack them.
    may_hold_any_year: bool
    message: str


def file_state(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def shown_name(store: Store, path: Path) -> str:
    inside = path.is_relative_to(store.workspace)
    name = os.fsencode(path.relative_to(store.workspace) if inside else path)
    return name.decode(errors="replace")


def read_files(store: Store, source: Source, layout: Layout) -> list[ParsedFile | UnreadFile]:
    """Every file of the source. The same file under two names is taken once."""
    files: dict[object, ParsedFile | UnreadFile] = {}
    for path in find_files(store.workspace, source.patterns):
        file = _read(store, source, layout, path)
        same = (file.sha256, file.fixed_year) if isinstance(file, ParsedFile) else file.name
        files.setdefault(same, file)
    return list(files.values())


def _read(store: Store, source: Source, layout: Layout, path: Path) -> ParsedFile | UnreadFile:
    name, year, may_hold_any_year = shown_name(store, path), None, False
    try:
        year = source.year_of_file(name)
        may_hold_any_year = year is None
        state, sha256 = _hashed(store, path)
        options = source.options.model_dump(mode="json", exclude_defaults=True)
        folder = store.files / key_of(sha256, asdict(layout), options, READER_REVISION)[:32]
        if not folder.exists():
            _parse(store, source, layout, path, state, folder)
    except Refusal as refusal:
        return UnreadFile(name, year, may_hold_any_year, str(refusal))
    facts = json.loads((folder / "reading.json").read_bytes())
    reading = Reading.model_validate(facts["reading"])
    rows_by_year = dict(facts["years"]) if year is None else {year: reading.rows}
    return ParsedFile(name, sha256, folder, reading, year, rows_by_year)


def _hashed(store: Store, path: Path) -> tuple[list[int], str]:
    note = store.cache / "hashes" / key_of(str(path))[:32]
    try:
        state, known = file_state(path), read_note(note)
        if known and known["state"] == state:
            return state, known["sha256"]
        is_settled = time.time() - path.stat().st_ctime > SETTLED_SECONDS
        sha256 = file_hash(path)
    except OSError as error:
        raise Refusal(f"{shown_name(store, path)} cannot be opened: {error.strerror}.") from None
    _require_unchanged(store, path, state)
    if is_settled:
        write_json(note, {"state": state, "sha256": sha256})
    return state, sha256


def _require_unchanged(store: Store, path: Path, state: list[int]) -> None:
    if not path.exists() or file_state(path) != state:
        raise Refusal(
            f"{shown_name(store, path)} changed while it was being read. "
            "Run again once it is complete."
        )


def _parse(
    store: Store, source: Source, layout: Layout, path: Path, state: list[int], folder: Path
) -> None:
    with store.locked("files"):
        if folder.exists():
            return
        log.info("Reading %s", shown_name(store, path))
        with new_folder(folder, store.draft("files")) as draft:
            try:
                reading = read_file(path, layout, source.options, draft / "rows.parquet")
            finally:
                # Whatever the reader made of a moving file, the change is the cause to report.
                _require_unchanged(store, path, state)
            years = _rows_by_year(source, draft / "rows.parquet", path.name)
            facts = {"reading": reading.model_dump(mode="json"), "years": years}
            (draft / "reading.json").write_text(as_json(facts), encoding="utf-8")


def _rows_by_year(source: Source, rows: Path, name: str) -> list[tuple[int | None, int]]:
    if not source.is_yearly or source.year_of_file(name):
        return []
    with connect() as connection:
        query = f"SELECT {source.year_sql}, count(*) FROM {read_parquet([rows])} GROUP BY 1"
        return connection.execute(query + " ORDER BY 1").fetchall()
