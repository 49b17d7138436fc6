"""Each track's class, from what the network has said of it over time.

Every object gets a track too, so that it is no temptation for a person's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sim.common.kernels import Array
from tracker.core.tracks import FLOOR, SEEN, SURE, VELOCITY, Track, estimates_of
from tracker.sensors.depth.network import ADULT, SEATED, Network
from tracker.sensors.depth.view import View

_KEY = "class"
_ODDS, _STATURE, _SEATED = range(3)
_MEMORY = 10.0  # s
_ALIKE = 0.5  # The network's errors last about a step, so only looks this far apart are independent, s.
_MOST_LOOKS = 3.0  # Some errors last as long as the body does, so no track is worth more independent looks.
_OFTEN = 0.12  # The least time between two looks at a track whose class is in doubt, s.
_PARKED, _STILL = 10.0, 0.3  # A thing that stays for so many seconds within so many metres is background.


@dataclass
class _Looks:
    rest: tuple[float, Array]  # When and where it last came to rest.
    last: float = -math.inf  # s
    seconds: float = 0.0  # In full view, behind the means.
    means: Array = field(default_factory=lambda: np.zeros(3))

    @property
    def odds(self) -> float:
        return float(self.means[_ODDS]) * min(self.seconds / _ALIKE, _MOST_LOOKS)


def known_height(track: Track) -> float:
    """Of a confirmed person, m; or else 0."""
    return float(track.memory[_KEY].means[_STATURE]) if track.id and _KEY in track.memory else 0.0


def classify(network: Network, view: View, tracks: Sequence[Track], visible: Array, dt: float) -> None:
    """Learn from a frame, and set each track's log odds of being a person, and whether it is seated."""
    due = []
    for row, track in enumerate(tracks):
        looks = track.memory.setdefault(_KEY, _Looks((track.time, track.position)))
        if math.dist(looks.rest[1], track.position) > _STILL:
            looks.rest = track.time, track.position
        if visible[row] >= SEEN and track.time - looks.last >= (_ALIKE if abs(looks.odds) > SURE else _OFTEN):
            due.append(row)
        track.class_odds.setdefault("shape", 0.0)
    estimates = estimates_of(tracks)[due]
    found = network.look(view, estimates[:, FLOOR], estimates[:, VELOCITY])
    seated = np.exp(found.logs[:, SEATED]) / (np.exp(found.logs[:, ADULT:]).sum(axis=1) + 1e-12)
    now = np.column_stack([found.person_odds.clip(-SURE, SURE), found.statures, seated])
    for row, own in zip(due, now, strict=True):
        track, looks = tracks[row], tracks[row].memory[_KEY]
        gained = min(track.time - looks.last if looks.seconds else dt, _ALIKE) * min(1.0, 2 * visible[row])
        looks.last, looks.seconds = track.time, min(looks.seconds, _MEMORY) + gained
        looks.means += (own - looks.means) * gained / looks.seconds
        track.class_odds["shape"], track.is_seated = looks.odds, bool(looks.means[_SEATED] > 0.5)


def parked_among(tracks: Sequence[Track]) -> list[Track]:
    """The things that have been still for long."""
    return [one for one in tracks if one.is_thing and one.time - one.memory[_KEY].rest[0] > _PARKED]
