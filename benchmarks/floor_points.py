"""Real paths as a detector's floor points, tracked offline by us and by two tuned peers.

Each peer is tuned for each row on the very detections that it is scored on, and its gaps are filled in.
Stone Soup is slow, so it is tuned on their start.
Our tracker keeps its defaults.
"""

import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from eval import evaluate
from harness import Bench, Table, Tables, in_parallel, real_data
from peers import peer
from recordings import real_paths
from sim import open_recording
from sim.formats.trajectories.resampling import longest_gap_of, resampled
from sim.scenario.loading import BUNDLED
from tracker import track_detections

RATES = {  # Frames a second. Grand Central is labelled at 1.25.
    "ETH": (1, 2.5, 10),
    "zara01": (1, 2.5, 10),
    "students001": (1, 2.5, 10),
    "Jülich corridor": (1, 2.5, 10),
    "Jülich two-way corridor": (1, 2.5, 10),
    "Grand Central": (1.25, 5),
    "sparse_points": (1,),
}
NOISE, MISSED, FALSE = 0.05, 0.1, 0.03  # m, and shares of the true rows.
_MOST_ROWS = 12_000  # From the start of each file, since Stone Soup is slow.
_TUNED_ON, _LEAST_FRAMES = 1000, 20  # Rows, for Stone Soup.
# The first of each is where the search starts.
_NEAREST = {
    "gate": (1.0, 0.25, 0.4, 0.6, 0.8, 1.4, 2.0, 2.8),
    "memory": (0.5, 0.0, 0.25, 0.75, 0.9, 1.0),
    "coast": (2, 1, 3, 5, 10),
    "hits": (3, 2, 5),
}
_KALMAN = {"push": (0.1, 0.03, 0.4), "noise": (0.08, 0.15), "gate": (4, 3), "hits": (2, 3), "coast": (3, 5)}


def detected(name: str, rate: float, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A real file's paths at a frame rate, and their noisy detections."""
    paths, rng = real_paths(name), np.random.default_rng(seed)
    table = paths.table.assign(time=paths.table["time"] - paths.table["time"].min())
    frames = np.arange(int(table["time"].max() * rate) + 1)
    truth = resampled(table, frames, frames / rate, longest_gap=longest_gap_of(paths), reach=1e-3)
    truth = truth[["frame", "time", "id", "x", "y"]]
    truth = truth[truth["frame"] <= truth["frame"].iloc[:_MOST_ROWS].max()]
    seen, false = truth[rng.random(len(truth)) > MISSED].copy(), truth.sample(frac=FALSE, random_state=rng)
    seen[["x", "y"]] += rng.normal(0, NOISE, (len(seen), 2))
    false[["x", "y"]] = rng.uniform(truth[["x", "y"]].min(), truth[["x", "y"]].max(), (len(false), 2))
    return truth, pd.concat([seen, false]).drop(columns="id").sort_values(["frame", "x"])


def nearest_neighbour(
    points: pd.DataFrame, gate: float, memory: float, coast: int, hits: int
) -> pd.DataFrame:
    """One assignment a frame to positions extrapolated at a running mean velocity. `coast` is in frames."""
    live, rows, count = np.empty((0, 7)), [], 0  # Id, last frame, x, y, velocity, and number of links.
    for frame, own in points.groupby("frame"):
        live, found = live[frame - live[:, 1] <= coast + 1], own[["x", "y"]].to_numpy()
        gaps = frame - live[:, 1:2]
        distances = np.linalg.norm((live[:, 2:4] + live[:, 4:6] * gaps)[:, None] - found, axis=2)
        old, new = linear_sum_assignment(np.minimum(distances, gate))
        old, new = (side[distances[old, new] < gate] for side in (old, new))
        kept = np.where(live[old, 6:] > 0, memory, float(memory == 1))
        velocity = kept * live[old, 4:6] + (1 - kept) * (found[new] - live[old, 2:4]) / gaps[old]
        live[old, 1:] = np.column_stack([np.full(len(old), frame), found[new], velocity, live[old, 6] + 1])
        born = np.zeros((len(found) - len(new), 7))
        born[:, 0], born[:, 1], born[:, 2:4] = count + np.arange(len(born)), frame, np.delete(found, new, 0)
        live, count = np.vstack([live, born]), count + len(born)
        rows.append(live[live[:, 1] == frame, :4])
    table = pd.DataFrame(np.vstack(rows), columns=["id", "frame", "x", "y"]).astype({"id": int, "frame": int})
    return table[table.groupby("id")["x"].transform("size") >= hits]


def _filled(tracks: pd.DataFrame, rate: float) -> pd.DataFrame:
    frames = np.arange(tracks["frame"].to_numpy().max(initial=0) + 1)
    timed = tracks.assign(time=tracks["frame"] / rate)
    return resampled(timed, frames, frames / rate, longest_gap=np.inf, reach=1e-3) if len(timed) else timed


def _tuned(
    score: Callable[..., float], tried: Mapping[str, tuple[float, ...]], rounds: int
) -> dict[str, float]:
    settings = {key: values[0] for key, values in tried.items()}
    best = score(**settings)
    for key, values in [*tried.items()] * rounds:
        for value in set(values) - {settings[key]}:
            if (found := score(**settings | {key: value})) > best:
                best, settings = found, settings | {key: value}
    return settings


def _inputs(bench: Bench, name: str, rate: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    if name != "sparse_points":
        return detected(name, rate, bench.seed)
    run = bench.recording(BUNDLED / "suite/sparse_points.yaml", bench.seed, f"frame_rate={rate}")
    frames = open_recording(run).sensed().frames()
    rows = [(one.number, one.time, *point[:2]) for one in frames for point in one.points]
    return pd.read_csv(run / "truth/trajectories.csv"), pd.DataFrame(
        rows, columns=["frame", "time", "x", "y"]
    )


def _row(bench: Bench, name: str, rate: float) -> list[str]:
    truth, points = _inputs(bench, name, rate)
    with tempfile.TemporaryDirectory() as scratch:
        true, seen, tracks = (Path(scratch, f"{file}.csv") for file in ("truth", "points", "tracks"))
        points.to_csv(seen, index=False)

        def idf1(table: pd.DataFrame, until: float = np.inf) -> float:
            truth[truth["frame"] <= until].to_csv(true, index=False)
            _filled(table, rate)[["frame", "time", "id", "x", "y"]].to_csv(tracks, index=False)
            return evaluate(true, tracks).scores["idf1"]

        def nearest(**settings: Any) -> float:
            return idf1(nearest_neighbour(points, **settings))

        def kalman(until: float, coast: float, **settings: float) -> float:
            files = {"file": seen.with_suffix(".npy"), "output": tracks}
            np.save(files["file"], points.loc[points["frame"] <= until, ["frame", "x", "y"]].to_numpy(float))
            peer("stonesoup_tracker", **files, rate=rate, coast=coast / rate, offline=True, **settings)
            return idf1(pd.read_csv(tracks), until)

        truth.to_csv(true, index=False)
        ours = evaluate(true, track_detections(seen, tracks, seed=bench.seed).file).scores["idf1"]
        start = max(points["frame"].iloc[:_TUNED_ON].max(), points["frame"].min() + _LEAST_FRAMES)
        peers = (
            nearest(**_tuned(nearest, _NEAREST, 2)),
            kalman(np.inf, **_tuned(partial(kalman, start), _KALMAN, 1)),
        )
    scores = [f"{score:.3f}" for score in (ours, *peers)]
    return [name, f"{rate:g}", *scores, f"{(1 - ours) / (1 - max(peers)):.2f}"]


def tables(bench: Bench) -> Tables:
    real_data()
    jobs = [(name, rate) for name, rates in RATES.items() for rate in rates]
    header = ["Paths", "Frames a second", "Ours", "Nearest neighbour", "Stone Soup", "Ratio of 1 − IDF1"]
    yield Table("floor-points", header, in_parallel(partial(_row, bench), *zip(*jobs, strict=True)))
