"""The `ratehouse` command. Each command imports what it needs, so that light ones start fast."""

import gc
import os
import sys
import traceback

from orchestration.cli import commands
from orchestration.cli.terminal import complain, show_progress
from transforms.errors import DISK_FULL, RatehouseError, is_disk_full

__all__ = ["main"]


def main() -> None:
    # Collecting as often as Python does by default slows the large imports by a quarter.
    gc.set_threshold(200_000)
    try:
        with show_progress():
            commands.app(prog_name="ratehouse")
    except RatehouseError as error:
        complain("Error", str(error))
        sys.exit(error.exit_code)
    except BrokenPipeError:
        # As after `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if is_disk_full("".join(traceback.format_exception(error))):
            complain("Error", DISK_FULL)
        elif isinstance(error, OSError):
            complain("Error", f"{error.filename or 'A file'}: {error.strerror or error}.")
        else:
            raise
        sys.exit(1)
