"""Our tracker beside ByteTrack and OC-SORT in the image of PETS09-S2L1: the same boxes, all online.

The truth is on the floor, so a true box is that of a body of usual size at the labelled place. Each peer is
tuned on the whole sequence, and scored with its own boxes or with such a body at their feet, whichever is
better. Ours keeps its defaults.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eval import evaluate
from harness import (
    Bench,
    Table,
    Tables,
    real_data,
)
from peers import peer
from sim import Boxes, Trajectories, open_recording, read_trajectories
from sim.common.kernels import Array
from sim.formats.trajectories.boxes import with_boxes
from sim.formats.trajectories.mot import write_mot
from sim.formats.trajectories.table import BOX
from tracker import track

# The first of each is where the search starts. Scores are divided by their greatest.
_SHARED: dict[str, tuple[Any, ...]] = {
    "high_conf_det_threshold": (0.3, 0.15, 0.22, 0.4, 0.5),
    "least_score": (0.1, 0.0, 0.2, 0.3),
    "minimum_iou_threshold": (0.2, 0.01, 0.05, 0.1, 0.3),
    "lost_track_buffer": (60, 20, 120, 200),
    "minimum_consecutive_frames": (2, 1, 3),
}
_PEERS = {
    "ByteTrackTracker": _SHARED | {"track_activation_threshold": (0.4, 0.3, 0.5)},
    "OCSORTTracker": _SHARED | {"direction_consistency_weight": (0.2, 0.0, 0.5), "delta_t": (3, 1, 5)},
}
_LABELS = {"ByteTrackTracker": "ByteTrack", "OCSORTTracker": "OC-SORT"}
_ROUNDS = 2


class Judge:
    def __init__(self, source: Boxes, scratch: Path) -> None:
        self._source, self._truth, self._tracks = source, scratch / "truth.txt", scratch / "tracks.txt"
        self._write(read_trajectories(source.folder / "truth.csv").table, self._truth)

    def of_positions(self, table: pd.DataFrame) -> tuple[float, float]:
        self._write(table, self._tracks)
        return self._scores()

    def of_boxes(self, rows: Array) -> tuple[float, float]:
        """Of rows (frame, id, left, top, right, bottom)."""
        table, camera = pd.DataFrame(rows[:, :2].astype(int), columns=["frame", "id"]), self._source.camera
        table[BOX] = np.hstack([rows[:, 2:4] + 0.5, rows[:, 4:] - rows[:, 2:4]])
        write_mot(Trajectories(table, None), self._tracks)
        ideal, own = self._source.lens.ideal_boxes(rows[:, 2:]), self._scores()
        rays = camera.rays((ideal[:, 0] + ideal[:, 2]) / 2, ideal[:, 3])
        x, y, _ = (camera.centre - rays * camera.centre[2] / rays[:, 2:]).T
        return max(own, self.of_positions(table.assign(x=x, y=y)), key=sum)

    def _write(self, table: pd.DataFrame, file: Path) -> None:
        positions = Trajectories(table[["frame", "id", "x", "y"]], None)
        write_mot(with_boxes(positions, self._source.camera, self._source.lens), file)

    def _scores(self) -> tuple[float, float]:
        scores = evaluate(self._truth, self._tracks).scores
        return scores["hota"], scores["idf1"]


def tuned(name: str, judge: Judge, boxes: Path, rate: float) -> tuple[tuple[float, float], dict[str, Any]]:
    settings, known = (
        {key: values[0] for key, values in _PEERS[name].items()},
        dict[str, tuple[float, float]](),
    )
    for key, values in [*_PEERS[name].items()] * _ROUNDS:
        trials = [settings | {key: value} for value in values]
        if fresh := [trial for trial in trials if str(trial) not in known]:
            outputs = [boxes.with_name(f"{index}.npy") for index in range(len(fresh))]
            peer("trackers_boxes", file=boxes, name=name, rate=rate, trials=fresh, outputs=outputs)
            known |= {
                str(trial): judge.of_boxes(np.load(file)) for trial, file in zip(fresh, outputs, strict=True)
            }
        settings = max(trials, key=lambda trial: sum(known[str(trial)]))
    return known[str(settings)], settings


def pets() -> Boxes:
    source = open_recording(real_data() / "pets09_s2l1").sensed()
    assert isinstance(source, Boxes)
    return source


def rows_for_peers(source: Boxes) -> Array:
    """(n, 6): frame, left, top, right, bottom, and the score as a share of the greatest."""
    rows = np.vstack([np.insert(frame.boxes, 0, frame.number, axis=1) for frame in source.frames()])
    rows[:, 5] /= rows[:, 5].max()
    return rows


def tables(bench: Bench) -> Tables:
    source = pets()
    with tempfile.TemporaryDirectory() as scratch:
        judge, boxes = Judge(source, Path(scratch)), Path(scratch, "boxes.npy")
        np.save(boxes, rows_for_peers(source))
        ours = track(source.folder, Path(scratch, "ours.csv"), online=True, seed=bench.seed).file
        scores = {"crowdtwin": judge.of_positions(pd.read_csv(ours))}
        scores |= {label: tuned(name, judge, boxes, source.frame_rate)[0] for name, label in _LABELS.items()}
    cells = [[name, f"{idf1:.3f}", f"{hota:.3f}"] for name, (hota, idf1) in scores.items()]
    yield Table("box-trackers", ["Tracker", "IDF1", "HOTA"], cells)
