"""At ankle height a wheeled case looks like legs, but it follows its owner closer than anyone walks."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array
from tracker.core.company import company_of
from tracker.core.tracks import VELOCITY, Track, estimates_of

_KEY = "luggage"
_STRIDING = 0.7  # Slower people do queue that close, m/s.
_MEMORY, _PRESUMED = 8.0, 0.4  # Of the share below, and the time for which it is presumed to have been 0, s.
_MOSTLY = 0.42


def screen_luggage(tracks: Sequence[Track], is_seen: Array, dt: float) -> None:
    """Mark whatever mostly trails someone as a thing, unless a depth camera has judged its shape."""
    estimates = estimates_of(tracks)
    is_owner = np.array([track.id > 0 and not track.is_thing for track in tracks])
    _, _, trails = company_of(estimates, is_owner)
    counts = is_seen & (np.hypot(*estimates[:, VELOCITY].T) > _STRIDING)
    for row in np.flatnonzero(counts).tolist():
        share, seconds = (track := tracks[row]).memory.get(_KEY, (0.0, _PRESUMED))
        seconds = min(seconds, _MEMORY) + dt
        track.memory[_KEY] = (share := share + (trails[row] - share) * dt / seconds), seconds
        if not track.has_shape:
            track.is_thing = bool(share > _MOSTLY)
