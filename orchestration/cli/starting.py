"""`init` and `demo`."""

import shlex
from pathlib import Path

from orchestration.cli.running import rate
from orchestration.cli.terminal import say
from orchestration.demo import write_demo
from orchestration.starter import write_starter
from orchestration.workspace import SETTINGS_FILE


def start_workspace(folder: Path, file: Path | None) -> None:
    write_starter(folder, file)
    settings = folder / SETTINGS_FILE
    if file:
        say(f"Copied {file.name} into {folder / 'inbox'} and drafted {settings}.")
        say("The draft is a guess: read it, above all each indicator's direction. Then:")
    else:
        say(f"Put your files in {folder / 'inbox'} and name their columns in {settings}. Then:")
    say(f"  cd {shlex.quote(str(folder))}\n  ratehouse run")


def make_demo(folder: Path) -> int:
    write_demo(folder)
    code = rate(folder, [], [])
    say(f"""
All these data are made up. To look around:
  open {shlex.quote(str(folder / "reports" / "banks-2025.html"))} in a browser
  cd {shlex.quote(str(folder))}
  ratehouse sql "SELECT name, score, grade FROM ratings WHERE model = 'banks' AND year = 2025"
  ratehouse explain firms F12
  ratehouse ui""")
    return code
