"""Each track's class, from what the network has said of it over time.

Every object gets a track too, so that it is no temptation for a person's. The constants that say how far
the network is trusted were tuned at the ticket gates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logit

from sim.common.kernels import Array
from tracker.core.tracks import FLOOR, HEIGHT, SEEN, SURE, VELOCITY, Track, X, Y, estimates_of
from tracker.sensors.depth.network import SEATED, Findings, Network
from tracker.sensors.depth.patches import Others
from tracker.sensors.depth.view import View

_KEY = "class"
_ODDS, _STATURE, _SEATED = range(3)
_MEMORY = 10.0  # s
_ALIKE = 0.5  # The network's errors last about a step, so only looks this far apart are independent, s.
_MOST_LOOKS = 5.0  # Some errors last as long as the body does, so no track is worth more independent looks.
_OFTEN = 0.12  # The least time between two looks at a track whose class is in doubt, s.
_ENOUGH = 1 / 3  # A look at this visible fraction counts in full.
_LEAST = 0.005  # The network is taken to be wrong at least this often.
_PRIOR = -2.0  # The log odds that a new track is a person. Most are parts of people, or their things.
_PRESENT, _AGAINST = 0.7, 2.0  # Lower log odds of presence count against existence, by this factor.
_ERROR = 0.15  # Of a track against what the network finds, in position and in height, m.
_PRECEDENCE = 3.0  # The odds that a body is the earlier track's, where two fit it alike.
_CLEARLY = 0.2  # A difference in height, m.
_PARKED, _STILL = 10.0, 0.3  # A thing that stays for so many seconds within so many metres is background.


@dataclass
class _Looks:
    rest: tuple[float, Array]  # When and where it last came to rest.
    last: float = -math.inf  # s
    seconds: float = 0.0  # In view, behind the means.
    means: Array = field(default_factory=lambda: np.zeros(3))

    @property
    def odds(self) -> float:
        return _PRIOR + float(self.means[_ODDS]) * min(self.seconds / _ALIKE, _MOST_LOOKS)

    def add(self, values: Array, presence: float, seconds: float) -> None:
        """The network gives no height for nothing, so the later heights count by the `presence`."""
        weights = np.array([1, presence, presence]) if self.seconds else 1
        self.seconds = min(self.seconds, _MEMORY) + seconds
        self.means += (values - self.means) * weights * seconds / self.seconds


def known_height(track: Track) -> float:
    """Of a confirmed person, m; or else 0."""
    return float(track.memory[_KEY].means[_STATURE]) if track.id and _KEY in track.memory else 0.0


def classify(network: Network, view: View, tracks: Sequence[Track], visible: Array, dt: float) -> Array:
    """Set each track's log odds of being a person, and whether it is seated.

    Returns the log-likelihood ratios of the tracks' existence, from whether each has a body of its own.
    They are never positive, since the silhouette has counted the same pixels for it.
    """
    due, ratios = [], np.zeros(len(tracks))
    for row, track in enumerate(tracks):
        looks = track.memory.setdefault(_KEY, _Looks((track.time, track.position)))
        if math.dist(looks.rest[1], track.position) > _STILL:
            looks.rest = track.time, track.position
        if visible[row] >= SEEN and track.time - looks.last >= (_ALIKE if abs(looks.odds) > SURE else _OFTEN):
            due.append(row)
        track.class_odds.setdefault("shape", _PRIOR)
    estimates, others = estimates_of(tracks)[due], people_among(tracks, due)
    found = network.look(view, estimates[:, FLOOR], estimates[:, VELOCITY], others)
    own = _own_shares(found, estimates[:, [X, Y, HEIGHT]], others)
    people, is_there = found.person, found.presence
    presence, person = (logit(np.clip(own * one, _LEAST, 1 - _LEAST)) for one in (is_there, people))
    values = np.column_stack([person, found.statures, np.exp(found.logs[:, SEATED]) / (people + 1e-12)])
    for index, row in enumerate(due):
        track, looks = tracks[row], tracks[row].memory[_KEY]
        seconds = min(track.time - looks.last if looks.seconds else dt, _ALIKE) * min(
            1, visible[row] / _ENOUGH
        )
        looks.add(values[index], is_there[index], seconds)
        looks.last, track.class_odds["shape"] = track.time, looks.odds
        track.is_seated = bool(looks.means[_SEATED] > 0.5)
        ratios[row] = _AGAINST * min(presence[index] - _PRESENT, 0) * seconds / _ALIKE
    return ratios


def people_among(tracks: Sequence[Track], rows: list[int] | None = None) -> Others:
    """Those who explain pixels before a new track does, or before each of some `rows` does.

    Of two tracks on one body, the clearly taller comes first, and otherwise the older.
    """
    bodies = estimates_of(tracks)[:, [X, Y, HEIGHT]]
    counted = np.array([one.id > 0 and one.existence > 0.5 and not one.is_thing for one in tracks], bool)
    if rows is None:
        return Others(bodies, counted)
    taller, is_older = bodies[:, 2] - bodies[rows, 2:], np.arange(len(tracks)) < np.array(rows, int)[:, None]
    return Others(bodies, counted & np.where(np.abs(taller) > _CLEARLY, taller > 0, is_older))


def parked_among(tracks: Sequence[Track]) -> list[Track]:
    """The things that have been still for long."""
    return [one for one in tracks if one.is_thing and one.time - one.memory[_KEY].rest[0] > _PARKED]


def _own_shares(found: Findings, bodies: Array, others: Others) -> Array:
    """The probability that what was found at each of the `bodies` is that one, and none of the `others`."""
    said = np.column_stack([found.centres, found.statures])
    gains = ((said - bodies) ** 2).sum(axis=1)[:, None] - ((said[:, None] - others.bodies) ** 2).sum(axis=2)
    rivals = others.counted * np.exp(np.minimum(gains / (2 * _ERROR**2), 50))
    return np.asarray(1 / (1 + _PRECEDENCE * rivals.sum(axis=1)))
