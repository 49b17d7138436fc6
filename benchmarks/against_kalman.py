"""Our filters beside Stone Soup's Kalman tracker: the same floor detections, online against online.

Each is tuned for each scene, one setting after another, on the first 20 s of these very detections.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eval import evaluate
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    real_data,
)
from peers import peer
from recordings import FILES
from replays import replayed
from sim import ReadOptions, open_recording, read_trajectories
from sim.formats.trajectories.reading import read_rows
from tracker import track, track_detections, tracker_settings

SCENES = ["PETS", "corridor", "students001"]
_TUNED_ON = 20  # s
# The first of each is where the search starts.
_OURS: dict[str, tuple[float, ...]] = {
    "drift.velocity": (0.45, 0.2, 0.9),
    "drift.manoeuvres": (0.8, 0.1),
    "drift.position": (0.09, 0.04, 0.2),
    "life_cycle.report": (0.5, 0.3, 0.8),
    "life_cycle.drop": (0.003, 0.0003, 0.03),
}
_TRIED: dict[str, tuple[float, ...]] = {
    "push": (0.2, 0.05, 0.8, 0.015),
    "noise": (0.15, 0.08, 0.25, 0.04, 0.4),
    "gate": (3, 2, 4.5),
    "hits": (3, 2, 6),
    "coast": (1, 0.4, 2.5, 5),
}


def _inputs(bench: Bench, name: str) -> tuple[pd.DataFrame, pd.DataFrame, float, float]:
    """Detections, truth, frame rate, and the scale of the scores."""
    if name == "PETS":
        folder = real_data() / "pets09_s2l1"
        detections = read_rows(folder / "det.txt", ReadOptions(fps=7), with_ids=False).table
        return detections, read_trajectories(folder / "truth.csv").table, 7, 2
    run = replayed(bench, name) if name in FILES else bench.recording(name, bench.seed, "conditions=clean")
    if not (detected := run / "detections.csv").exists():
        track(run, run / "detected.csv", detections=detected, force=True)
    truth = pd.read_csv(run / "truth/trajectories.csv")
    return pd.read_csv(detected), truth, open_recording(run).footage().frame_rate, 1


def _row(bench: Bench, name: str) -> list[str]:
    detections, truth, rate, scale = _inputs(bench, name)

    def idf1(settings: dict[str, float] | None, until: float) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            points, tracks, true = (Path(scratch, file) for file in ("points.npy", "tracks.csv", "truth.csv"))
            seen = detections.loc[detections["time"] < until, ["frame", "x", "y"]]
            truth[truth["time"] < until].to_csv(true, index=False)
            if settings and "push" in settings:
                np.save(points, seen.to_numpy(float))
                peer("stonesoup_tracker", file=points, output=tracks, rate=rate, **settings)
            else:
                seen.to_csv(points.with_suffix(".csv"), index=False)
                own = tracker_settings(
                    overrides=[f"{key}={value}" for key, value in (settings or {}).items()]
                )
                track_detections(
                    points.with_suffix(".csv"), tracks, ReadOptions(fps=rate), settings=own, online=True
                )
            return evaluate(true, tracks, scale=scale).scores["idf1"]

    cells = [f"{idf1(None, np.inf):.3f}"]
    for tried in (_OURS, _TRIED):
        settings = {key: values[0] for key, values in tried.items()}
        best = idf1(settings, _TUNED_ON)
        for key, values in tried.items():
            for value in values[1:]:
                if (score := idf1(settings | {key: value}, _TUNED_ON)) > best:
                    best, settings = score, settings | {key: value}
        cells.append(f"{idf1(settings, np.inf):.3f}")
    return [name, *cells]


def tables(bench: Bench) -> Tables:
    real_data()
    header = ["Scene", "Ours, default settings", "Ours, tuned", "Stone Soup, tuned"]
    yield Table("kalman", header, in_parallel(partial(_row, bench), SCENES))
