"""Companions keep abreast and wait for each other, after Moussaïd et al. (2010)."""

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.model import unit_vectors

_ABREAST, _ABREAST_IN_A_CROWD = 0.7, 0.5  # Between neighbours, m.
_V_DEPTH = 0.35  # How far the middle of three falls back in a crowd, m.
_CROWDED = 1.5  # people/m²
_LOOK_AHEAD = 1.0  # A sideways error is made good over this distance, m.
_CATCH_UP = 1.8  # And one along the way in this time, s.
_MOST_TURN = np.radians(35)
_SPEED_FACTORS = (0.4, 1.3)  # Of their own speed.
_AGREED = 0.9  # The length of the mean of their directions, if they are taking one way.
_WAITS_FROM = 1.2  # Ahead of the middle of the group, m.
_LONGEST_WAIT = 12.0  # In all, s.


def keep_together(people: Array, rows: Array, positions: Array, density: Array, has_room: Array) -> Array:
    """Change the aims and speeds of `rows`, and return those who wait. The arrays cover all `people`."""
    waiting, is_due = [], np.isin(np.arange(len(people)), rows)
    for group in np.setdiff1d(people["group_id"][rows], [0]):
        if len(members := np.flatnonzero(people["group_id"] == group)) < 2:
            continue
        offsets, aims = (
            positions[members] - positions[members].mean(axis=0),
            unit_vectors(people["aim"][members]),
        )
        way, ahead = aims.mean(axis=0), (offsets * aims).sum(axis=1)
        free, crowding = is_due[members] & has_room[members], min(density[members].mean() / _CROWDED, 1)
        if np.hypot(*way) > _AGREED:
            left = offsets @ [-way[1], way[0]] / np.hypot(*way)
            locations = left.argsort().argsort() - (len(members) - 1) / 2
            error = locations * (_ABREAST + crowding * (_ABREAST_IN_A_CROWD - _ABREAST)) - left
            turn = np.clip(np.arctan(error / _LOOK_AHEAD), -_MOST_TURN, _MOST_TURN)
            people["aim"][members[free]] = np.arctan2(way[1], way[0]) + turn[free]
            ahead = offsets @ way - crowding * _V_DEPTH * (np.abs(locations) - np.abs(locations).mean())
        speed_ratio = np.clip(1 - ahead / _CATCH_UP / people["free_speed"][members], *_SPEED_FACTORS)
        people["preferred_speed"][members[is_due[members]]] *= speed_ratio[is_due[members]]
        waiting += members[
            free & (ahead > _WAITS_FROM) & (people["waited"][members] < _LONGEST_WAIT)
        ].tolist()
    return np.array(waiting, int)
