"""Whether stitching gave each fragment its right successor, or rightly none."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from eval.metrics.overlaps import space_time
from sim.common.kernels import Array

_ON, _CLEAR = (
    0.5,
    0.3,
)  # A row is on the person within the first, if nobody else is within the second more, m.


def whose_rows(truth: pd.DataFrame, tracks: pd.DataFrame) -> Array:
    """The row of the truth that each row of the tracks is clearly on, or -1. Both are on one clock."""
    if truth.empty or tracks.empty:
        return np.full(len(tracks), -1)
    frames, apart = np.union1d(truth["frame"], tracks["frame"]), 4 * (_ON + _CLEAR)
    distance, rows = KDTree(space_time(truth, frames, apart)).query(
        space_time(tracks, frames, apart), 2, distance_upper_bound=_ON + _CLEAR
    )
    return np.where((distance[:, 0] <= _ON) & (distance[:, 1] >= distance[:, 0] + _CLEAR), rows[:, 0], -1)


def judge_successors(rows: pd.DataFrame) -> pd.Series:
    """For each fragment, whether its successor is right. `rows` have `time`, `id`, `source_id` and `person`.

    Only rows that are clearly and alone on a person count. A fragment's person is the one at its end. Its
    true successor is the next fragment on that person, wherever in it they reappear.
    """
    rows = rows.dropna(subset="source_id").astype({"source_id": np.int64})
    finish = rows.groupby("source_id")["time"].max()
    clear = rows.dropna(subset="person").astype({"person": np.int64}).sort_values("time", kind="stable")
    clear = clear[~clear.duplicated(["time", "person"], keep=False)]
    # A lone row on someone else is a slip of the matching and no change of person.
    clear = clear[
        clear.groupby(["source_id", "person"])["time"].transform("size")
        >= np.minimum(2, clear.groupby("source_id")["time"].transform("size"))
    ]
    ends = (
        clear.groupby("source_id")
        .tail(1)
        .assign(time=lambda own: own["source_id"].map(finish))
        .sort_values("time")
    )
    later = clear[["time", "id", "person"]].assign(
        next=clear["source_id"].astype("Int64"), whose=clear["person"].astype("Int64")
    )
    true, given = (
        pd.merge_asof(
            ends,
            later[["time", key, "next", "whose"]],
            on="time",
            by=key,
            direction="forward",
            allow_exact_matches=False,
        )[["next", "whose"]]
        for key in ("person", "id")
    )
    return (
        ((true == given).fillna(False) | true.isna() & given.isna()).all(axis=1).set_axis(ends["source_id"])
    )
