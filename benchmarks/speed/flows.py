"""`flow` on 2.8 million rows, and beside PedPy for speeds, density and line counts."""

import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from eval.flows.density import density_over_time
from eval.flows.lines import crossings
from eval.flows.paths import Paths
from eval.flows.service import Service
from harness import Bench
from peers import peer
from sim import read_trajectories
from sim.world import Site
from speed.timing import Rows, command_seconds, ratio_row

_PEOPLE, _FRAMES, _RATE = 7_000, 400, 25  # Each person is seen for 400 frames, at 25 frames a second.
# Everyone ends well beyond the line, since the two tools count those who end on it differently.
_FLOOR, _LINE = ((0, 0), (30, 20)), ((15, 0), (15, 20))


def _write_paths(file: Path, seed: int) -> None:
    """Two people a second cross a hall, in both directions, for about an hour."""
    rng, steps = np.random.default_rng(seed), np.arange(_FRAMES)
    frames = np.sort(rng.integers(0, _PEOPLE * _RATE // 2, _PEOPLE))[:, None] + steps
    x = 1 + rng.uniform(1.0, 1.7, (_PEOPLE, 1)) * steps / _RATE
    x = np.where(rng.random((_PEOPLE, 1)) < 0.5, x, 30 - x)
    y = rng.uniform(2, 18, (_PEOPLE, 1)) + rng.normal(0, 0.01, frames.shape).cumsum(axis=1)
    columns = {"frame": frames, "time": frames / _RATE, "id": np.indices(frames.shape)[0] + 1, "x": x, "y": y}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    table.sort_values(["frame", "id"]).round(3).to_csv(file, index=False)


def _shared_figures(file: Path) -> tuple[float, int]:
    """The seconds from the table in memory to the figures, and the number of crossings."""
    tracks, site = read_trajectories(file), Site(walkable=_FLOOR)
    started = perf_counter()
    paths = Paths.of(tracks, site, (tracks.table["time"].min(), tracks.table["time"].max()))
    density_over_time(paths, site, Service.of(paths, site))
    count = len(crossings(paths, {"line": _LINE}))
    return perf_counter() - started, count


def rows(bench: Bench) -> Rows:
    with tempfile.TemporaryDirectory() as scratch:
        _write_paths(file := Path(scratch, "paths.csv"), bench.seed)
        command = ("cli.py", "flow", file, "--line", "middle=15,0,15,20", "--force")
        yield "`flow` on 2.8 million rows", f"{command_seconds(*command):.1f} s", "", "", "≤ 20 s"
        ours, count = _shared_figures(file)
        theirs, their_count = peer("pedpy_figures", file=file, rate=_RATE, floor=_FLOOR, line=_LINE)
    assert abs(count - their_count) <= 0.001 * count, (count, their_count)
    yield ratio_row("Its speeds, density and line counts alone", ours, "PedPy", theirs, "≤ 1")
