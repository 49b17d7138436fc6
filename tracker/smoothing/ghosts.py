"""Ghost tracks. Far from a camera, part of a body's depth can be so wrong that a second track lives on it."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.core.estimates import FRAME, VISIBLE, X, Y

_BESIDE = 0.6  # m
_MOSTLY = 0.9
_HALF_SEEN = 0.55  # Visible fraction.
_WEAKER = 0.7  # Than the neighbour's.


def ghosts_among(suspects: Iterable[int], paths: Mapping[int, Array]) -> set[int]:
    """Of the ids that came from nowhere, those never seen well, nor apart from someone who was."""
    weak = [
        person
        for person in suspects
        if len(paths[person]) and np.quantile(paths[person][:, VISIBLE], _MOSTLY) < _HALF_SEEN
    ]
    if not weak or len(rows := np.concatenate(list(paths.values()))) < 2:
        return set()
    tree, found = KDTree(_places(rows)), set()
    for person in weak:
        distances, nearest = tree.query(_places(paths[person]), [2])
        is_weaker = paths[person][:, VISIBLE].mean() < _WEAKER * rows[nearest, VISIBLE].mean()
        if is_weaker and (distances < _BESIDE).mean() >= _MOSTLY:
            found.add(person)
    return found


def _places(rows: Array) -> Array:
    """With the frames too far apart to be neighbours."""
    return rows[:, [X, Y, FRAME]] * [1, 1, 2 * _BESIDE]
