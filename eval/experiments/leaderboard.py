"""Trackers ranked over scenes. Each is compared with the others on the same recordings."""

from itertools import pairwise

import numpy as np
import pandas as pd

from eval.experiments.suite import REFERENCE
from eval.metrics.intervals import mean_and_interval, stratified_mean
from eval.summary import Table

_MEASURE = "idf1"


def leaderboard(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each tracker, best first. One that failed in some scenes comes after those that did not.

    `difference` is from the default, and `lead` is over the next row. Both have paired 95% intervals.
    """
    scores, hota = _by_run(runs, _MEASURE), _by_run(runs, "hota")
    rows = []
    for name in scores:
        mean, low, high = _over_scenes(scores[name])
        own = {"tracker": name, "runs": int(scores[name].count()), "idf1": mean, "low": low, "high": high}
        rows.append(
            own
            | {"hota": _over_scenes(hota[name])[0]}
            | _paired("difference", scores[name] - scores[REFERENCE])
        )
    rows.sort(key=lambda row: (row["runs"] < len(scores), -np.nan_to_num(row["idf1"], nan=-1)))
    for row, below in pairwise(rows):
        row |= _paired("lead", scores[row["tracker"]] - scores[below["tracker"]])
    return pd.DataFrame(rows)


def leaderboard_table(board: pd.DataFrame, runs: pd.DataFrame) -> Table:
    whole, rows = len(_by_run(runs, _MEASURE)), []
    for row in board.to_dict("records"):
        cells = [_text(row["idf1"], row["high"]), _text(row["hota"], np.nan)]
        cells += [
            _text(row.get(key, np.nan), row.get(f"{key}_high", np.nan), "+") for key in ("difference", "lead")
        ]
        rows.append([row["tracker"], *cells[:2], "" if row["tracker"] == REFERENCE else cells[2], cells[3]])
        rows[-1].append(f"{row['runs']} of {whole}")
    header = ["Tracker", "IDF1", "HOTA", "From the default", "Lead over the next", "Runs"]
    return Table("Leaderboard: means over scenes, ± their paired 95% interval", header, rows)


def scene_table(runs: pd.DataFrame) -> Table:
    scores, rows = _by_run(runs, _MEASURE), []
    others = [name for name in scores if name != REFERENCE]
    for scene, own in scores.groupby(level="scene", sort=False):
        found = [mean_and_interval((own[name] - own[REFERENCE]).dropna()) for name in others]
        rows.append(
            [str(scene), _text(own[REFERENCE].mean(), np.nan), *(_text(one[0], one[2], "+") for one in found)]
        )
    return Table(
        "IDF1 in each scene, and the others' differences from it", ["Scene", REFERENCE, *others], rows
    )


def _by_run(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row for each scene and seed, and a column for each tracker."""
    wide = runs.assign(score=runs.get(measure, np.nan)).pivot(
        index=["scene", "seed"], columns="tracker", values="score"
    )
    return wide.loc[runs["scene"].unique(), runs["tracker"].unique()]


def _over_scenes(scores: pd.Series) -> tuple[float, float, float]:
    return stratified_mean([own.tolist() for _, own in scores.dropna().groupby(level="scene")])


def _paired(name: str, differences: pd.Series) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), _over_scenes(differences), strict=True))


def _text(mean: float, high: float, sign: str = "") -> str:
    if np.isnan(mean):
        return "–"
    return f"{mean:{sign}.3f}" + ("" if np.isnan(high) else f" ± {high - mean:.3f}")
