"""Someone who leaves often hands their track to someone who is about to come in.

The track then walks out and comes back. So does that of someone who really turns round, but they are in
plain view all the while. A track that stays out for long, and meets someone there, is not trusted either.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from tracker.core.identity import Identities
from tracker.core.tracks import Track

_KEY = "excursion"
_WALKING = 0.2  # Least distance for a direction, m.
_LONG, _MEETING = 4.0, 0.6  # s, m
_IN_PLAIN_VIEW = 0.2  # Least visible fraction.


@dataclass
class _Excursion:
    outwards: Array  # The last stretch before it, m.
    farthest: Array
    turned_at: float
    left_at: float = math.inf  # The tracking area.
    met_at: float = -math.inf  # Someone else, outside it.
    least_visible: float = 1.0


def split_handovers(
    tracks: Sequence[Track],
    positions: Array,
    in_interior: Array,
    in_area: Array,
    time: float,
    identities: Identities,
) -> None:
    """Give a new id, from where it turned, to each track that is back from the edge with someone else."""
    locations = zip(tracks, positions, in_interior.tolist(), in_area.tolist(), strict=True)
    for track, position, is_in, is_reported in locations:
        if not track.id or not track.sightings:
            continue
        excursion = track.memory.get(_KEY, False)  # False until the track has been in the interior.
        if excursion and is_reported:
            if excursion.left_at < excursion.met_at and time - excursion.left_at > _LONG:
                track.id, track.id_since, excursion = identities.new_id(), excursion.met_at, False
                track.memory[_KEY] = False
            else:
                excursion.left_at = math.inf
        elif excursion:
            excursion.left_at = min(excursion.left_at, time)
            if (np.hypot(*(positions - position).T) < _MEETING).sum() > 1:
                excursion.met_at = time
        if is_in:
            track.memory[_KEY] = None
            if excursion and _is_handover(excursion, position):
                track.id, track.id_since = identities.new_id(), excursion.turned_at
        elif excursion is None:
            track.memory[_KEY] = _Excursion(position - track.sightings[0][1:], position, time)
        elif excursion:
            if (position - excursion.farthest) @ excursion.outwards > 0:
                excursion.farthest, excursion.turned_at = position, time
            excursion.least_visible = min(excursion.least_visible, max(track.visible.values(), default=0.0))


def _is_handover(excursion: _Excursion, position: Array) -> bool:
    outwards, back = excursion.outwards, position - excursion.farthest
    length = float(np.hypot(*outwards))
    has_turned = length > _WALKING and back @ outwards < -_WALKING * length
    return has_turned and excursion.least_visible < _IN_PLAIN_VIEW
