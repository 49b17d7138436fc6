"""How people walk where nobody holds them up: their own speeds, and who keeps company."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from eval.flows.paths import STEP
from sim.common.kernels import Array

_ROOM, _OTHERS = 1.5, 5  # Someone is in a crowd with so many others within this distance, m.
STANDING, _WALKING = 0.3, 0.4  # Below the one speed, and above the other, m/s.
_LEAST_TIME, _MOSTLY = 2.0, 0.8  # Someone who walks freely for so long, s, and for this share of their stay.
_USUAL = (1.34, 0.26)  # Weidmann's (1993) mean and deviation, m/s.
_KINDS = {"slow": 0.2, "usual": 0.6, "fast": 0.2}  # Real speeds are skewed, so they come in parts.
_ENOUGH = 60  # People, for those parts.
_BESIDE, _ALIKE = 1.3, 0.3  # Companions keep within this distance, m, and difference in velocity, m/s.
_TOGETHER = (4.0, 0.7)  # They do for so long, s, and for this share of their stay.
_FEWEST, _TYPICAL = 5, 0.2  # Those who walk freely must be so many, and this share, to stand for everyone.


def _space_time(rows: pd.DataFrame) -> Array:
    return np.column_stack([rows["frame"] * 10.0, rows["x"], rows["y"]])


def is_crowded(rows: pd.DataFrame) -> Array:
    points = _space_time(rows)
    return np.isfinite(KDTree(points).query(points, [1 + _OTHERS], distance_upper_bound=_ROOM)[0][:, 0])


def free_speeds(rows: pd.DataFrame) -> pd.Series:
    """By id, the mean walking speed of those who are seldom in a crowd, m/s."""
    is_free = pd.Series(~is_crowded(rows), rows.index)
    speeds = rows[is_free & (rows["speed"] > _WALKING)].groupby("id")["speed"]
    is_seldom = (is_free.groupby(rows["id"]).mean() > _MOSTLY).reindex(speeds.size().index)
    return speeds.mean()[is_seldom & (speeds.size() * STEP >= _LEAST_TIME)]


def are_typical(speeds: pd.Series, people: int) -> bool:
    """The few who get ahead of a crowd are its fastest."""
    return len(speeds) >= max(_FEWEST, _TYPICAL * people)


def groups_of(speeds: pd.Series, people: int) -> dict[str, Any]:
    """A scenario's `groups`, from the `speeds` of some of the `people`. The usual speed fills in."""
    if len(speeds) < _ENOUGH or not are_typical(speeds, people):
        others = max(1.0, _TYPICAL * people - len(speeds))
        mean = (speeds.sum() + others * _USUAL[0]) / (len(speeds) + others)
        spread = np.sqrt((((speeds - speeds.mean()) ** 2).sum() + _USUAL[1] ** 2) / (len(speeds) + 1))
        return {"everyone": {"speed": {"mean": float(mean), "sd": float(spread)}}}
    parts = np.split(np.sort(speeds), (np.cumsum(list(_KINDS.values()))[:-1] * len(speeds)).astype(int))
    return {
        name: {"share": share, "speed": {"mean": float(own.mean()), "sd": float(own.std())}}
        for (name, share), own in zip(_KINDS.items(), parts, strict=True)
    }


def grouped_share(rows: pd.DataFrame) -> float | None:
    """Of the people outside crowds, where anyone may be close by chance; or None if they are too few."""
    rows = rows[rows["frame"] % round(1 / STEP) == 0].dropna(subset="speed")
    rows = rows[~is_crowded(rows)]
    stays = rows.groupby("id").size()
    if (judged := (stays >= _TOGETHER[0]).sum()) < _ENOUGH / 2:
        return None
    one, other = (
        rows.iloc[side] for side in KDTree(_space_time(rows)).query_pairs(_BESIDE, output_type="ndarray").T
    )
    is_alike = np.hypot(*(one[["vx", "vy"]].to_numpy() - other[["vx", "vy"]].to_numpy()).T) < _ALIKE
    pairs, seconds = np.unique(
        np.sort(np.column_stack([one["id"], other["id"]])[is_alike]), axis=0, return_counts=True
    )
    shorter = stays.reindex(pairs.ravel()).to_numpy().reshape(-1, 2).min(axis=1)
    return float(
        len(np.unique(pairs[(seconds >= _TOGETHER[0]) & (seconds >= _TOGETHER[1] * shorter)])) / judged
    )
