"""Ghost tracks. Far from a camera, part of a body's depth can be so wrong that a second track lives on it."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.core.estimates import FRAME, SENSOR, THING, TIME, VISIBLE, X, Y

_BESIDE, _WITHIN = 0.6, 0.45  # m
_WALKING = 0.5  # m/s
_MOSTLY = 0.9
_HALF_SEEN = 0.55  # Visible fraction.
_WEAKER, _SOMEWHAT_WEAKER = 0.7, 0.85  # Than the neighbour's.


def ghosts_among(suspects: Mapping[int, bool], paths: Mapping[int, Array]) -> set[int]:
    """The ids that are seen worse than a neighbour whom they never leave.

    `suspects` says of each whether it came from nowhere. Any other must be nearer than two people walk.
    """
    if (
        len(rows := np.concatenate([np.empty((0, SENSOR)), *(path[:, :SENSOR] for path in paths.values())]))
        < 2
    ):
        return set()
    tree, found = KDTree(_positions(rows), balanced_tree=False), set()
    for person, came_from_nowhere in suspects.items():
        if not len(path := paths[person]) or np.quantile(path[:, VISIBLE], _MOSTLY) >= _HALF_SEEN:
            continue
        distances, nearest = tree.query(_positions(path), [2])
        apart, share = (
            np.quantile(distances, _MOSTLY),
            path[:, VISIBLE].mean() / (rows[nearest, VISIBLE].mean() + 1e-9),
        )
        walked, lasted = np.hypot(*np.diff(path[:, X : Y + 1], axis=0).T).sum(), np.ptp(path[:, TIME])
        is_glued = apart < _WITHIN and share < _SOMEWHAT_WEAKER and walked > _WALKING * max(lasted, 1)
        if is_glued or (came_from_nowhere and apart < _BESIDE and share < _WEAKER):
            found.add(person)
    return found


def is_thing(path: Array) -> bool:
    """Whether its signs were against it towards the end, when the most was known."""
    return len(path) > 0 and bool(path[-max(1, len(path) // 3) :, THING].mean() > 0.5)


def _positions(rows: Array) -> Array:
    """With the frames too far apart to be neighbours."""
    return rows[:, [X, Y, FRAME]] * [1, 1, 2 * _BESIDE]
