"""From typing a command to its first frame, once the kernels are cached."""

import subprocess
import sys
import tempfile
from pathlib import Path

from accuracy import film
from races.timing import Rows, seconds_of

_ROOT = Path(__file__).parents[2]
# The real commands, ended as soon as one frame has been tracked, or filmed and written.
_ONE_FILMED = """
import os, cli
def simulate(*arguments, **options):
    from sim.simulation import simulate, truth_writer
    add = truth_writer.TruthWriter.add
    truth_writer.TruthWriter.add = lambda *arguments: (add(*arguments), os._exit(0))
    simulate.simulate(*arguments, **options)
import sim
sim.simulate = simulate
cli.main()
"""
_ONE_TRACKED = """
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
            f"{seconds('-c', _ONE_TRACKED, 'track', run, '-o', Path(scratch, 'tracks.csv')):.1f} s",
            "",
            "",
            "< 3 s",
        )
        one_frame = ["-c", _ONE_FILMED, "simulate", "gate", "-o", Path(scratch, "run"), "--force"]
        yield "First frame of `simulate`", f"{seconds(*one_frame):.1f} s", "", "", "< 3 s"
