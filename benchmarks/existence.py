"""Whether the filter's existence probability means what it says, for each kind of sensor.

Every component is scored online, and not only those that are sure enough to be reported.
"""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from harness import Bench, Table, Tables, in_parallel
from sim.scenario.loading import BUNDLED
from tracker import track
from tracker.core.core import Core
from tracker.core.coverage import within
from tracker.core.estimates import ID, LABEL, NEAR, POSITION, Estimates

SCENES = {
    "Floor points": BUNDLED / "suite/sparse_points.yaml",
    "Boxes": BUNDLED / "suite/occlusions.yaml",
    "Lasers": BUNDLED / "suite/lasers.yaml",
    "Depth": BUNDLED / "suite/gates.yaml",
}
_SEEDS, _DURATION, _FIFTHS = 3, 20, np.linspace(0, 1, 6)


def _outcomes(bench: Bench, scene: Path, seed: int) -> pd.DataFrame:
    """Each row's stated probability, and whether it is matched to a person."""
    run, reported = bench.recording(scene, seed, f"duration={_DURATION}"), Core.estimates

    def everyone(core: Core, frame: int, time: float) -> Estimates:
        rows = (found := reported(core, frame, time)).rows.copy()
        rows[:, ID] = rows[:, LABEL]
        return replace(found, rows=rows, is_shown=within(core.coverage.reported, rows[:, POSITION]))

    with tempfile.TemporaryDirectory() as scratch, patch.object(Core, "estimates", everyone):
        file = track(run, Path(scratch, "tracks.csv"), online=True, seed=seed).file
        table = pd.read_csv(file)
    return _judged(table, pd.read_csv(run / "truth/trajectories.csv"))


def _judged(rows: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Each person goes to the surest row that is near them."""
    pairs = rows.reset_index().merge(truth, on="frame", suffixes=("", "_true"))
    pairs["apart"] = np.hypot(pairs["x"] - pairs["x_true"], pairs["y"] - pairs["y_true"])
    pairs = pairs[pairs["apart"] < NEAR].sort_values(["existence", "apart"], ascending=[False, True])
    is_right, taken = np.zeros(len(rows), bool), set()
    for row, *person in pairs[["index", "frame", "id_true"]].to_numpy().tolist():
        if not is_right[row] and tuple(person) not in taken:
            is_right[row] = True
            taken.add(tuple(person))
    return rows[["existence"]].assign(is_right=is_right)


def tables(bench: Bench) -> Tables:
    rows = []
    for kind, scene in SCENES.items():
        found = pd.concat(in_parallel(partial(_outcomes, bench, scene), bench.seeds(_SEEDS)))
        fifths = found.groupby(pd.cut(found["existence"], _FIFTHS, include_lowest=True), observed=False)
        stated, right = fifths["existence"].mean(), fifths["is_right"].mean()
        cells = (f"{a:.2f}, {b:.2f} ({n})" for a, b, n in zip(stated, right, fifths.size(), strict=True))
        rows.append([kind, *cells, f"{(stated - right).abs().max():.2f}"])
    fifths = (f"{low:.1f}–{low + 0.2:.1f}" for low in _FIFTHS[:-1])
    yield Table("existence", ["Sensor", *fifths, "Largest error"], rows)
