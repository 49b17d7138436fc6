"""Telling luggage and furniture from legs, by their width and by how closely they follow someone."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.core.company import trails_someone
from tracker.core.tracks import FLOOR, SURE, VELOCITY, Track, estimates_of
from tracker.sensors.laser.foreground import Readings

_KEY = "luggage"
_STRIDING = 0.7  # Slower people do queue that close, m/s.
_MEMORY, _PRESUMED = 8.0, 0.4  # Of the share below, and the time for which it is presumed to have been 0, s.
_MOSTLY = 0.42
_BULK = "bulk"  # The share of a track's points that were on wide surfaces, over the distance walked.
_TRAVELLED, _BULK_MEMORY = 2.5, 10.0  # m
_OWN, _ARMS_REACH = 0.6, 1.3  # m


def without_things(readings: Readings, tracks: Sequence[Track], dt: float) -> Array:
    """The points (n, 2) that may be people's.

    A wide surface is a person's only if it travels by itself, as a wheelchair or a long coat does.
    """
    points, is_wide, is_parked = readings
    if not len(points):
        return points
    estimates = estimates_of(tracks)
    owner = KDTree(estimates[:, FLOOR]).query(points, distance_upper_bound=_OWN)[1]
    counts, wide_counts = (np.bincount(owner, weights, len(tracks) + 1) for weights in (None, is_wide))
    is_bulky, has_legs = np.zeros((2, len(tracks) + 1), bool)
    for row, track in enumerate(tracks):
        share, metres = track.memory.get(_BULK, (0.0, 0.0))
        if counts[row] and (speed := np.hypot(*estimates[row, VELOCITY])) > _STRIDING:
            metres = min(metres, _BULK_MEMORY) + speed * dt
            share += (wide_counts[row] / counts[row] - share) * speed * dt / metres
            track.memory[_BULK] = share, metres
        is_bulky[row] = track.id and metres > _TRAVELLED and share > 0.5
        has_legs[row] = track.id and counts[row] > wide_counts[row] and not is_bulky[row]
    is_carried = (
        KDTree(estimates[has_legs[:-1], FLOOR]).query(points, distance_upper_bound=_ARMS_REACH)[0] < np.inf
    )
    return points[is_bulky[owner] | ~(is_parked | (is_wide & is_carried))]


def screen_luggage(tracks: Sequence[Track], is_seen: Array, dt: float) -> None:
    """Whatever mostly trails someone is likely a thing, unless a depth camera has judged its shape."""
    estimates = estimates_of(tracks)
    is_owner = np.array([track.id > 0 and not track.is_thing for track in tracks])
    trails = trails_someone(estimates, is_owner).astype(float)
    counts = is_seen & (np.hypot(*estimates[:, VELOCITY].T) > _STRIDING)
    for row in np.flatnonzero(counts).tolist():
        share, seconds = (track := tracks[row]).memory.get(_KEY, (0.0, _PRESUMED))
        seconds = min(seconds, _MEMORY) + dt
        track.memory[_KEY] = (share := share + (trails[row] - share) * dt / seconds), seconds
        track.class_odds[_KEY] = SURE * (1 - (share / _MOSTLY) ** 3)
