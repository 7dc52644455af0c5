"""Runs each contest on generated data, and prints the ratio of medians and the peak memory."""

from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.speed import entities, invoices, routine, solvers
from benchmarks.speed.timing import judged
from orchestration.cli.terminal import show_table

GROUPS = {
    "csv": invoices.from_csv,
    "parquet": invoices.from_parquet,
    "entities": entities.many_entities,
    "solvers": solvers.solvers,
    "sba": solvers.sba_grades,
    "commands": routine.light_commands,
    "history": routine.long_history,
}
COLUMNS = ["ours / theirs", "our s", "their s", "ratio", "target", "our GB", "their GB", "result"]


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="of the data's size, for a trial")
    arguments = parser.parse_args()
    rows = []
    for group in arguments.only:
        with TemporaryDirectory(prefix="ratehouse-bench-") as folder:
            for contest in GROUPS[group](Path(folder), arguments.scale):
                rows.append(judged(contest, arguments.rounds))
                print(*rows[-1], sep="  ", flush=True)
    print()
    show_table(COLUMNS, rows)
    return int(any(row[-1] != "met" for row in rows))


raise SystemExit(main())
