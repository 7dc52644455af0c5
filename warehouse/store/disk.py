"""Writes that a crash cannot tear, and hashes of what was written."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

READ_ONLY = 0o444
HASHES = "hashes.json"
JOURNAL = "journal.jsonl"


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def key_of(*parts: object) -> str:
    """A hash of plain data."""
    return hashlib.sha256(json.dumps(parts, ensure_ascii=True).encode()).hexdigest()


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def as_json(data: object) -> str:
    return json.dumps(data, ensure_ascii=False)


def write_json(path: Path, data: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_text(as_json(data), encoding="utf-8")


def read_note(path: Path) -> Any:
    """A note that can be worked out again: None if it is absent or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, then move what was written over `path` in one step."""
    draft = path.with_name(f".{uuid4().hex}{path.suffix}")
    try:
        yield draft
        flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def new_folder(folder: Path, draft: Path) -> Iterator[Path]:
    """Yield `draft` to fill, then hash it, flush it and rename it to `folder`, whole or not at all.

    `draft` lies in the store's own folder. The caller holds the lock that guards it, so whatever
    is there was left by a crash.
    """
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        yield draft
        hashes = {path.name: file_hash(path) for path in sorted(draft.iterdir())}
        (draft / HASHES).write_text(as_json(hashes), encoding="utf-8")
        for path in [*draft.rglob("*"), draft]:
            if path.is_file():
                path.chmod(READ_ONLY)
            flush(path)
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(folder)
        flush(folder.parent)
        _add_to_journal(draft.parent, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _add_to_journal(store: Path, folder: Path) -> None:
    """Without this list, a folder that was deleted whole would leave no trace."""
    entry = as_json([str(folder.relative_to(store)), file_hash(folder / HASHES)])
    # The line break comes first, so that a line torn by a crash cannot spoil this one.
    with (store / JOURNAL).open("a", encoding="utf-8") as journal:
        journal.write(f"\n{entry}")


def journal_entries(store: Path) -> Iterator[tuple[str, str]]:
    """Each folder that was added, with the hash of its hashes."""
    journal = store / JOURNAL
    for line in journal.read_bytes().splitlines() if journal.exists() else []:
        with suppress(ValueError):
            name, digest = json.loads(line)
            yield name, digest
