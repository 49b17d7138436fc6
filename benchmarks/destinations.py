"""Whether knowing where people go tracks them better than constant velocity, in the same tracker."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eval import Evaluation, evaluate
from eval.metrics.intervals import mean_and_interval
from floor_points import detected
from harness import Bench, Table, Tables, in_parallel, real_data
from sim.scenario.loading import BUNDLED
from tracker import track, track_detections, tracker_settings

_MOTIONS = ("constant-velocity", "destination")
_SCENES = {"sparse_points": 10, "occlusions": 5, "Grand Central": 5}  # And their seeds.
_NAMES = {"sparse_points": "`sparse_points`, 1 frame/s", "occlusions": "`occlusions`"}


def _same_way(result: Evaluation) -> tuple[int, int]:
    """How often a track passed from one person to another, and how often those two ended within 3 m."""
    rows = result.outcomes.truth.dropna(subset="track").sort_values(["track", "frame"])
    before, ends = rows.groupby("track")["id"].shift(), result.truth.groupby("id")[["x", "y"]].last()
    passed = before.notna() & (before != rows["id"])
    apart = np.hypot(*(ends.loc[rows.loc[passed, "id"]].to_numpy() - ends.loc[before[passed]].to_numpy()).T)
    return len(apart), int((apart < 3).sum())


def _scores(bench: Bench, name: str, seed: int) -> list[float]:
    results = []
    if name in _NAMES:
        changes = ["frame_rate=1"] * (name == "sparse_points")
        run = truth = bench.recording(BUNDLED / "suite" / f"{name}.yaml", seed, *changes)
    else:
        (run := bench.work / f"central-{seed}").mkdir(exist_ok=True)
        for table, file in zip(
            detected(name, 1.25, seed), (truth := run / "true.csv", run / "points.csv"), strict=True
        ):
            table.to_csv(file, index=False)
    for motion in _MOTIONS:
        settings, tracks = tracker_settings(motion=motion).for_scoring(), Path(run, f"{motion}.csv")
        follow = partial(track, run) if name in _NAMES else partial(track_detections, run / "points.csv")
        follow(tracks, settings=settings, seed=seed, force=True)
        results.append(evaluate(truth, tracks))
    return [*(one.scores["idf1"] for one in results), *_same_way(results[0])]


def tables(bench: Bench) -> Tables:
    real_data()
    jobs = [(name, seed) for name, count in _SCENES.items() for seed in bench.seeds(count)]
    scores = pd.DataFrame(
        in_parallel(partial(_scores, bench), *zip(*jobs, strict=True)), [one[0] for one in jobs]
    )
    rows = []
    for name, own in scores.groupby(level=0, sort=False):
        steady, aimed, passed, alike = own.to_numpy().T
        change = "{:+.0%} ({:+.0%} to {:+.0%})".format(
            *mean_and_interval((steady - aimed) / (1 - steady.mean()))
        )
        cells = f"{steady.mean():.3f}", f"{aimed.mean():.3f}", change, f"{alike.sum() / passed.sum():.0%}"
        rows.append([_NAMES.get(name, f"{name}'s points"), len(own), *cells])
    header = [
        "Scene",
        "Seeds",
        *(f"`{one}`" for one in _MOTIONS),
        "Change in 1 − IDF1",
        "Swaps with the same end",
    ]
    yield Table("destinations", header, rows)
