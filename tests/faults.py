"""Runs of the product in processes of their own, into which a fault can be put."""

import multiprocessing
import os
import re
import signal
import sys

from tests.support import command

# Forked from a process that has done the slow imports and nothing else.
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(
    ["tests.support", "great_expectations", "orchestration.graph.launch"]
)


def _run(folder, event, pattern, fault):
    def watch(name, arguments):
        if name == event and re.search(pattern, " ".join(map(str, arguments))):
            fault()

    sys.addaudithook(watch)
    outcome = command("run", "--workspace", folder)
    (folder.parent / f"{os.getpid()}.err").write_text(outcome.err)
    sys.exit(outcome.code)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk():
    raise OSError(28, "No space left on device")


def start_run(workspace, event=None, pattern="", fault=None):
    """The fault strikes at the first audit event, such as a rename, whose arguments match."""
    process = CONTEXT.Process(target=_run, args=(workspace.folder, event, pattern, fault))
    process.start()
    return process


def finish(process):
    process.join(240)
    return process.exitcode
