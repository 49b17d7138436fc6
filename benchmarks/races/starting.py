"""From typing a command to its first frame, once the kernels are cached."""

import subprocess
import sys
import tempfile
from pathlib import Path

from accuracy import film
from races.timing import Rows, seconds_of

_ROOT = Path(__file__).parents[2]
# The real command, ended as soon as one frame has been tracked.
_ONE_FRAME = """
import os, cli, tracker
updates = tracker.RgbdTracker.updates
tracker.RgbdTracker.updates = lambda *arguments: (next(updates(*arguments)), os._exit(0))
cli.main()
"""


def race(work: Path, seed: int) -> Rows:
    def seconds(*arguments: object) -> float:
        command = [sys.executable, *map(str, arguments)]
        return seconds_of(lambda: subprocess.run(command, cwd=_ROOT, check=True, capture_output=True), 3)

    yield "`--help`", f"{seconds('cli.py', '--help'):.2f} s", "", "", "< 0.5 s"
    with tempfile.TemporaryDirectory() as scratch:
        run = film("gate", work, seed).absolute()
        yield (
            "First frame of `track`",
            f"{seconds('-c', _ONE_FRAME, 'track', run, '-o', Path(scratch, 'tracks.csv')):.1f} s",
            "",
            "",
            "< 3 s",
        )
        one_frame = ["cli.py", "simulate", "gate", "--duration", 0.1, "-o", Path(scratch, "run"), "--force"]
        yield "A whole `simulate` of one frame", f"{seconds(*one_frame):.1f} s", "", "", "< 3 s"
