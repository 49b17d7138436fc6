"""From typing a command to its first frame."""

import tempfile
from pathlib import Path

from harness import Bench
from speed.timing import Rows, command_seconds, seconds_of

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
import os, cli
from tracker.fusion import Fusion
Fusion.close_frame = lambda *arguments: os._exit(0)
cli.main()
"""


def rows(bench: Bench) -> Rows:
    def seconds(*arguments: object) -> float:
        return seconds_of(lambda: command_seconds(*arguments), 1)

    yield "`--help`", f"{seconds('cli.py', '--help'):.2f} s", "", "", "< 0.5 s"
    with tempfile.TemporaryDirectory() as scratch:
        run = bench.recording("gate", bench.seed, "conditions=clean").absolute()
        yield (
            "First frame of `track`",
            f"{seconds('-c', _ONE_TRACKED, 'track', run, '-o', Path(scratch, 'tracks.csv')):.1f} s",
            "",
            "",
            "< 3 s",
        )
        one_frame = ["-c", _ONE_FILMED, "simulate", "gate", "-o", Path(scratch, "run"), "--force"]
        yield "First frame of `simulate`", f"{seconds(*one_frame):.1f} s", "", "", "< 3 s"
