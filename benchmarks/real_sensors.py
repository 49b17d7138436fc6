"""Real laser bags and real detections of ordinary cameras, with the default settings."""

import shutil
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from eval import Evaluation, evaluate, pool
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    real_data,
    with_lowest,
)
from tracker import track

BAGS = {"example1": 1, "example2": 3, "example3": 2, "example6": 2, "example7": 5}  # People who pass.
SEQUENCES = {"pets09_s2l1": 2.0, "cmc/cmc1": 1.0, "cmc/cmc2": 1.0}  # Matches are within half of this, m.
LABELS = {"pets09_s2l1": "PETS09-S2L1", "cmc/cmc1": "CMC1", "cmc/cmc2": "CMC2"}


class Boxes(NamedTuple):
    folder: str
    scale: float = 2.0
    file: str | None = None  # In place of the recording's own.


BOXES = {LABELS[folder]: Boxes(folder, scale) for folder, scale in SEQUENCES.items()} | {
    "PETS09-S2L2": Boxes("pets09_s2l2"),
    "TUD-Stadtmitte": Boxes("tud_stadtmitte"),
    "TUD-Stadtmitte, ACF": Boxes("tud_stadtmitte", file="det_acf.txt"),
}
_SEEDS = 3
_MODES = {"Offline": None, "Online": 0}


def _bag_row(seed: int, name: str) -> list[object]:
    with tempfile.TemporaryDirectory() as scratch:
        files = (real_data() / "laser" / name, Path(scratch, "tracks.csv"))
        return [
            name,
            BAGS[name],
            *(track(*files, lag=lag, seed=seed, force=True).people for lag in _MODES.values()),
        ]


def scored_boxes(name: str, scratch: Path, lag: float | None, seed: int) -> Evaluation:
    place, scale, boxes = BOXES[name]
    recording = folder = real_data() / place
    if boxes:
        shutil.copyfile(folder / "recording.yaml", scratch / "recording.yaml")
        shutil.copyfile(folder / boxes, (recording := scratch) / "det.txt")
    file = track(recording, scratch / f"{seed}.csv", lag=lag, seed=seed).file
    return evaluate(folder / "truth.csv", file, scale=scale)


def _box_row(seeds: range, name: str, mode: str) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        results = [scored_boxes(name, Path(scratch), _MODES[mode], seed) for seed in seeds]
    scores = pool(results)
    idf1 = with_lowest(scores["idf1"], (one.scores["idf1"] for one in results))
    switches = f"{scores['id_switches'] / len(seeds):.1f}"
    errors = f"{scores['rmse']:.3f}", f"{scores['coverage_95']:.0%}"
    return [name, mode, idf1, f"{scores['hota']:.3f}", switches, *errors]


def tables(bench: Bench) -> Tables:
    real_data()
    bags = in_parallel(partial(_bag_row, bench.seed), BAGS)
    yield Table("real-lasers", ["Bag", "People", "Tracks offline", "Tracks online"], bags)
    rows = in_parallel(partial(_box_row, bench.seeds(_SEEDS)), *zip(*product(BOXES, _MODES), strict=True))
    header = ["Sequence", "Mode", "IDF1 (lowest)", "HOTA", "ID switches a run", "RMSE, m", "In 95% ellipse"]
    yield Table("real-boxes", header, rows)
