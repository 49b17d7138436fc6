"""A script in a process of its own, forked from one that has done the slow imports."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_SLOW = ["eval.pipeline", "eval.reporting.sections", "eval.experiments.sweep", "typer"]


def run(arguments, cwd):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_SLOW)
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [Path(scratch, name) for name in ("out", "err")]
        process = context.Process(
            target=_main, args=(arguments, cwd or Path.cwd(), dict(os.environ), outputs)
        )
        process.start()
        process.join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *(one.read_text() for one in outputs))


def _main(arguments, cwd, environment, outputs):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, file in enumerate(outputs, 1):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT), number)
    sys.argv = arguments
    runpy.run_path(arguments[0], run_name="__main__")
