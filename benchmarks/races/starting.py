"""From typing a command to its first frame, once the kernels are cached."""

import subprocess
import sys
import tempfile
from pathlib import Path

from accuracy import film
from races.timing import Rows, seconds_of

_ROOT = Path(__file__).parents[2]
# Runs the real command, and ends the process when the named method first returns.
_UNTIL = """
import os, sys
def watch(frame, event, value):
    if event == "return" and frame.f_code.co_qualname == {method!r}:
        os._exit(0)
def hook(event, arguments):
    if event == "open" and str(arguments[0]).endswith({file!r}):
        sys.setprofile(watch)
sys.addaudithook(hook)
import cli
cli.main()
"""


def race(work: Path, seed: int) -> Rows:
    def seconds(*arguments: object) -> float:
        command = [sys.executable, *map(str, arguments)]
        return seconds_of(lambda: subprocess.run(command, cwd=_ROOT, check=True, capture_output=True), 3)

    yield "`--help`", f"{seconds('cli.py', '--help'):.2f} s", "", "", "< 0.5 s"
    with tempfile.TemporaryDirectory() as scratch:
        run = film("gate", work, seed).absolute()
        # Frame 1 is in no sample for the background, so it is first opened when tracking begins.
        tracking = _UNTIL.format(method="RgbdTracker.update", file="000001.png")
        yield "First frame of `track`", f"{seconds('-c', tracking, 'track', run, '-o', Path(scratch, 'tracks.csv')):.1f} s", "", "", "< 3 s"
        one_frame = ["cli.py", "simulate", "gate", "--duration", 0.1, "-o", Path(scratch, "run"), "--force"]
        yield "A whole `simulate` of one frame", f"{seconds(*one_frame):.1f} s", "", "", "< 3 s"
