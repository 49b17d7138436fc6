"""From typing a command to its first frame, and the longest silence of a first run."""

import os
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path
from time import perf_counter

from harness import Bench
from speed.timing import ROOT, Rows, command_seconds, seconds_of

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


def _longest_silence(scratch: Path) -> float:
    """Of `run` with no kernel cached, s."""
    command = [sys.executable, "cli.py", "run", "gate", "--set", "duration=4", "-o", str(scratch / "first")]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "kernels")}
    times = [perf_counter()]
    with subprocess.Popen(
        command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as run:
        times += [perf_counter() for _ in run.stdout or ()]
    assert run.returncode == 0
    return max(later - earlier for earlier, later in pairwise(times))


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
        yield (
            "The longest silence of a first `run`",
            f"{_longest_silence(Path(scratch)):.1f} s",
            "",
            "",
            "≤ 3 s",
        )
