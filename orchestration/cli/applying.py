"""`apply`."""

from pathlib import Path

import polars as pl

from orchestration.cli.formats import show_csv
from orchestration.cli.terminal import say
from orchestration.pipeline.applicants import rate_applicants
from transforms.errors import UsageError
from warehouse.exports.files import FORMULA_START
from warehouse.store import Store
from warehouse.store.disk import replacing
from warehouse.store.versions import find_version


def apply(
    store: Store, model: str, file: Path, year: int | None, sources: list[str], output: Path | None
) -> None:
    version = find_version(store, model, year)
    if wrong := [text for text in sources if "=" not in text]:
        raise UsageError(f'--source takes NAME=FILE, and not "{wrong[0]}".')
    given = {
        name: Path(path).expanduser() for name, path in (text.split("=", 1) for text in sources)
    }
    for path in (file, *given.values()):
        if not path.is_file():
            raise UsageError(f"There is no file {path}.")
        if output and output.resolve() == path.resolve():
            raise UsageError(
                f"--output would replace {path}, which is being read. Name another file."
            )
    if output:
        store.require_outside(output)
    ratings = rate_applicants(store, version, file, given)
    if output is None:
        show_csv(ratings.columns, ratings.iter_rows())
        return
    with replacing(output) as draft:
        ratings.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$1")).write_csv(draft)
    say(
        f"Rated {len(ratings):,} with {model} {version.year}, version {version.number}, into {output}."
    )
