"""Where a track is from the people near it. Luggage and prams keep in line with their owners, and
companions walk abreast.
"""

import numpy as np

from sim.common.kernels import Array
from sim.common.strips import pairs_within
from tracker.core.tracks import FLOOR, VELOCITY

_TOUCHING = 0.4  # m
_AHEAD, _BEHIND, _ASIDE = 1.25, 0.8, 0.35  # The reach of a pram and of a case, and how far out of line, m.
_MOVING = 0.3  # m/s
_NEARBY, _CROWD, _MOST_NEIGHBOURS = 1.5, (2, 6), 8  # A distance, m, and the neighbours that make a crowd.
_CRUSH = (6, 12)  # Neighbours who touch someone.


def neighbours_of(positions: Array, people: Array, most: int = _MOST_NEIGHBOURS) -> Array:
    """How many other people are near each position."""
    rows, _, distances = pairs_within(positions, people, _NEARBY)
    return np.minimum(np.bincount(rows[distances > 0], minlength=len(positions)), most)


def crowdedness(neighbours: Array) -> Array:
    """From 0 on open floor to 1 in a dense crowd."""
    return np.interp(neighbours, _CROWD, (0, 1))


def crush_at(positions: Array, touching: Array) -> Array:
    """From 0 to 1 where everyone is pressed together. `touching` (n, 2) are the people who touch another."""
    return np.interp(neighbours_of(positions, touching, _CRUSH[1]), _CRUSH, (0, 1))


def company_of(estimates: Array, is_owner: Array) -> Array:
    """(3, n) of 0 or 1: whether each is on a possible owner, just ahead of one, and just behind one.

    The last two are NaN for whatever stands still.
    """
    owners, is_other = estimates[is_owner], np.arange(len(estimates))[:, None] != np.flatnonzero(is_owner)
    offsets, speeds = estimates[:, None, FLOOR] - owners[:, FLOOR], np.hypot(*owners[:, VELOCITY].T)
    ahead, squares = (
        (offsets * owners[:, VELOCITY]).sum(axis=2) / np.maximum(speeds, 1e-6),
        (offsets**2).sum(axis=2),
    )
    in_line = is_other & (speeds > _MOVING) & (squares - ahead**2 < _ASIDE**2)
    cases = [
        is_other & (squares < _TOUCHING**2),
        in_line & (ahead > 0) & (ahead < _AHEAD),
        in_line & (ahead < 0) & (ahead > -_BEHIND),
    ]
    found = np.any(cases, axis=2).astype(float)
    found[1:, np.hypot(*estimates[:, VELOCITY].T) < _MOVING] = np.nan
    return found
