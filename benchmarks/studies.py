"""The tables that bundled studies give through `sweep`."""

from typing import Any

import pandas as pd

from eval import sweep
from eval.experiments.leaderboard import scene_table
from eval.metrics.intervals import mean_and_interval
from harness import Bench, Table, Tables, real_data

# The mean absolute errors of Tashiro and Kawamoto (2011): a, b, and the exit along x.
_PAPER = {"The paper's search": (0.38, 0.19, 2.0), "The paper's sequential filter": (0.64, 0.37, 4.9)}


def swept(bench: Bench, study: str, **options: Any) -> Any:
    done = sweep(study, bench.work / study, seed=bench.seed, force=True, **options)
    if done.failed:
        raise RuntimeError(f"{done.failed} runs of {study} failed. See {done.folder / 'runs.csv'}.")
    return done


def suite(bench: Bench) -> Tables:
    real_data()
    done = swept(bench, "suite", quick=True)
    yield Table("leaderboard", done.shown.header[:-1], [row[:-1] for row in done.shown.rows])
    scenes = scene_table(done.runs)
    yield Table("suite-scenes", scenes.header, scenes.rows)


def behaviour(bench: Bench) -> Tables:
    runs = swept(bench, "behaviour").runs
    scores, rows = (
        runs.pivot(index=["scenario.frame_rate", "seed"], columns="tracker.motion", values="idf1"),
        [],
    )
    for rate, own in scores.groupby(level=0):
        mean, _, high = mean_and_interval(own["logit-extended"] - own["constant-velocity"])
        means = [f"{own[motion].mean():.3f}" for motion in ("random-walk", "constant-velocity")]
        rows.append([rate, *means, f"{mean:+z.3f} ± {high - mean:.3f}"])
    header = ["Frames a second", "`random-walk`", "`constant-velocity`", "Gain of `logit-extended`"]
    yield Table("behaviour", header, rows)


def floor_field(bench: Bench) -> Tables:
    def errors(runs: pd.DataFrame) -> list[list[str]]:
        means = runs.groupby("fit", sort=False).mean(numeric_only=True)
        rows = [
            [
                f"`{own.Index}`",
                *(f"{one:.2f}" for one in (own.a_error, own.b_error, own.exit_x_error, own.resimulation)),
            ]
            for own in means.itertuples()
        ]
        return [*rows, ["The true parameters", "", "", "", f"{runs['resimulation_of_truth'].mean():.2f}"]]

    header = ["Method", "a", "b", "Exit along x, cells", "Re-simulation, cells"]
    yield Table("floor-field", header, errors(swept(bench, "floor_field", seeds=5).runs))
    paper = [[name, *own, ""] for name, own in _PAPER.items()]
    yield Table("floor-field-paper", header, [*errors(swept(bench, "floor_field_joint").runs), *paper])
