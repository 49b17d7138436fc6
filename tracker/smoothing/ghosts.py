"""Ghost tracks. Far from a camera, part of a body's depth can be so wrong that a second track lives on it."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.core.estimates import FRAME, SENSOR, VISIBLE, X, Y

_BESIDE, _WITHIN = 0.6, 0.3  # m
_MOSTLY = 0.9
_HALF_SEEN = 0.55  # Visible fraction.
_WEAKER = 0.7  # Than the neighbour's.


def ghosts_among(suspects: Mapping[int, bool], paths: Mapping[int, Array]) -> set[int]:
    """The ids that are seen worse than a neighbour whom they never leave.

    `suspects` says of each whether it came from nowhere. Any other must be nearer than two bodies can be.
    """
    if (
        len(rows := np.concatenate([np.empty((0, SENSOR)), *(path[:, :SENSOR] for path in paths.values())]))
        < 2
    ):
        return set()
    tree, found = KDTree(_places(rows), balanced_tree=False), set()
    for person, came_from_nowhere in suspects.items():
        if not len(path := paths[person]) or path[:, VISIBLE].mean() > _WEAKER:
            continue
        distances, nearest = tree.query(_places(path), [2])
        is_faint = came_from_nowhere and np.quantile(path[:, VISIBLE], _MOSTLY) < _HALF_SEEN
        stays = (is_faint and (distances < _BESIDE).mean() >= _MOSTLY) or np.median(distances) < _WITHIN
        if stays and path[:, VISIBLE].mean() < _WEAKER * rows[nearest, VISIBLE].mean():
            found.add(person)
    return found


def _places(rows: Array) -> Array:
    """With the frames too far apart to be neighbours."""
    return rows[:, [X, Y, FRAME]] * [1, 1, 2 * _BESIDE]
