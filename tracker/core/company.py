"""Where a track is from the people near it. Luggage keeps in line with its owner."""

import numpy as np

from sim.common.kernels import Array
from sim.common.strips import pairs_within
from tracker.core.tracks import FLOOR, VELOCITY

_BEHIND, _ASIDE = 0.8, 0.35  # The reach of a case, and how far out of line, m.
_MOVING = 0.3  # m/s
_NEARBY, _CROWD, _MOST_NEIGHBOURS = 1.5, (2, 6), 8  # A distance, m, and the neighbours that make a crowd.


def neighbours_of(positions: Array, people: Array) -> Array:
    """How many other people are near each position."""
    rows, _, distances = pairs_within(positions, people, _NEARBY)
    return np.minimum(np.bincount(rows[distances > 0], minlength=len(positions)), _MOST_NEIGHBOURS)


def crowdedness(neighbours: Array) -> Array:
    """From 0 on open floor to 1 in a dense crowd."""
    return np.interp(neighbours, _CROWD, (0, 1))


def trails_someone(estimates: Array, is_owner: Array) -> Array:
    """Whether each is just behind a possible owner who walks, and in line with them."""
    owners, is_other = estimates[is_owner], np.arange(len(estimates))[:, None] != np.flatnonzero(is_owner)
    offsets, speeds = estimates[:, None, FLOOR] - owners[:, FLOOR], np.hypot(*owners[:, VELOCITY].T)
    ahead = (offsets * owners[:, VELOCITY]).sum(axis=2) / np.maximum(speeds, 1e-6)
    in_line = is_other & (speeds > _MOVING) & ((offsets**2).sum(axis=2) - ahead**2 < _ASIDE**2)
    return np.asarray((in_line & (ahead < 0) & (ahead > -_BEHIND)).any(axis=1))
