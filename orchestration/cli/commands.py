"""The commands and their arguments."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Context, Option

from orchestration.cli.terminal import say

app = typer.Typer(
    help="A credit-rating warehouse: yearly files in, versioned rating tables out.",
    epilog="Exit codes: 0 done; 1 data refused or a run failed; 2 wrong usage or settings.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

WORKSPACE_HELP = "The workspace; by default RATEHOUSE_WORKSPACE, or else the current folder."
Workspace = Annotated[Path | None, Option("--workspace", "-w", metavar="DIR", help=WORKSPACE_HELP)]
Years = Annotated[
    list[int] | None, Option("--year", metavar="Y", help="Only this year; repeatable.")
]
Models = Annotated[
    list[str] | None, Option("--model", metavar="M", help="Only this model; repeatable.")
]


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        say(f"ratehouse {version('ratehouse')}")
        raise typer.Exit


@app.callback()
def _options(
    context: Context,
    workspace: Annotated[
        Path,
        Option(
            "--workspace",
            "-w",
            envvar="RATEHOUSE_WORKSPACE",
            metavar="DIR",
            help=WORKSPACE_HELP,
            show_default=False,
            show_envvar=False,
        ),
    ] = Path(),
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the release.")
    ] = False,
) -> None:
    context.obj = workspace


@app.command()
def demo(folder: Annotated[Path, Argument(metavar="[DIR]")] = Path("demo")) -> None:
    """Make a workspace of made-up data and rate it."""
    from orchestration.cli.starting import make_demo

    raise typer.Exit(make_demo(folder))


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="DIR")],
    file: Annotated[
        Path | None, Option("--from", metavar="FILE", help="Draft the settings from this file.")
    ] = None,
) -> None:
    """Start a workspace."""
    from orchestration.cli.starting import start_workspace

    start_workspace(folder, file)


@app.command()
def check(context: Context, workspace: Workspace = None) -> None:
    """Read and validate the files; publish nothing."""
    from orchestration.cli.running import check_all

    raise typer.Exit(check_all(workspace or context.obj))


@app.command()
def run(
    context: Context, years: Years = None, models: Models = None, workspace: Workspace = None
) -> None:
    """Rate every year that has data, and publish what has changed."""
    from orchestration.cli.running import rate

    raise typer.Exit(rate(workspace or context.obj, years or [], models or []))


@app.command()
def ui(
    context: Context,
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="On 127.0.0.1.")] = 3000,
    workspace: Workspace = None,
) -> None:
    """Serve Dagster's UI and run the schedule, until interrupted."""
    from orchestration.graph.service import serve
    from orchestration.pipeline import Pipeline

    pipeline = Pipeline(workspace or context.obj)
    serve(pipeline, port, lambda address: say(f"Ratehouse is at {address} (Ctrl+C stops it)."))


@app.command()
def sql(
    context: Context,
    query: Annotated[str, Argument(metavar="QUERY")],
    form: Annotated[Literal["table", "csv", "json"], Option("--format")] = "table",
    workspace: Workspace = None,
) -> None:
    """Run a read-only query on the rating tables."""
    from orchestration.cli.formats import FORMATS
    from orchestration.workspace import open_store
    from warehouse.query import run_query

    with run_query(open_store(workspace or context.obj), query) as result:
        FORMATS[form](result.columns, result.rows)
