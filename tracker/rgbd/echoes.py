"""Far from the camera, part of a body's depth can be so wrong that a second track lives on it."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sim.common.kernels import Array

_BESIDE = 0.6  # m
_MOSTLY = 0.9
_HALF_SEEN = 0.55  # Support.
_WEAKER = 0.7  # Than the neighbour's.
_OPENING = 0.3  # At first, people are found anywhere, s.


def without_echoes(table: pd.DataFrame, is_within: Array) -> pd.DataFrame:
    """Drop the tracks that came from nowhere, and were never seen well nor apart from someone who was.

    Rows are in order of time, with their `support`. `is_within` marks those well inside the area.
    """
    if len(table) < 2:
        return table
    places = np.column_stack([table["x"], table["y"], table["frame"] * 2 * _BESIDE])
    distances, nearest = KDTree(places).query(places, [2])
    rows = table[["time", "support"]].assign(
        is_within=is_within,
        is_beside=distances[:, 0] < _BESIDE,
        theirs=table["support"].to_numpy()[nearest[:, 0]],
    )
    tracks = rows.groupby(table["id"])
    first, mean = tracks.first(), tracks.mean()
    is_echo = (
        first["is_within"]
        & (first["time"] > table["time"].min() + _OPENING)
        & (mean["is_beside"] >= _MOSTLY)
        & (tracks["support"].quantile(_MOSTLY) < _HALF_SEEN)
        & (mean["support"] < _WEAKER * mean["theirs"])
    )
    return table[~table["id"].map(is_echo)]
