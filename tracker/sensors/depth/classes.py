"""Each track's class, from what the network has said of it over time.

Every object gets a track too, so that it is no temptation for a person's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logit, softmax

from sim.common.kernels import Array
from tracker.core.tracks import FLOOR, HEIGHT, SEEN, VELOCITY, Track, X, Y, estimates_of
from tracker.sensors.depth.network import ADULT, SEATED, Findings, Network
from tracker.sensors.depth.patches import Others
from tracker.sensors.depth.view import View

_KEY = "class"
_ODDS, _STATURE, _SEATED = range(3)
_MEMORY = 10.0  # s
_ALIKE = 0.5  # The network's errors last about a step, so only looks this far apart are independent, s.
_MOST_LOOKS = 3.0  # Some errors last as long as the body does, so no track is worth more independent looks.
_OFTEN = 0.12  # The least time between two looks at a track whose class is in doubt, s.
_LEAST, _ERROR, _HW, _W, _P0, _PMAX, _FULL, _CLEAR, _BIAS = 0.005, 0.15, 1.0, 1.5, 1.0, 0.0, 3.0, 6.0, 0.0
_CLEARLY = 0.2  # m
_PARKED, _STILL = 10.0, 0.3  # A thing that stays for so many seconds within so many metres is background.


@dataclass
class _Looks:
    rest: tuple[float, Array]  # When and where it last came to rest.
    last: float = -math.inf  # s
    seconds: float = 0.0  # In full view, behind the means.
    means: Array = field(default_factory=lambda: np.zeros(3))

    @property
    def odds(self) -> float:
        return (float(self.means[_ODDS]) - _BIAS) * min(self.seconds / _ALIKE, _MOST_LOOKS)


def known_height(track: Track) -> float:
    """Of a confirmed person, m; or else 0."""
    return float(track.memory[_KEY].means[_STATURE]) if track.id and _KEY in track.memory else 0.0


def classify(network: Network, view: View, tracks: Sequence[Track], visible: Array, dt: float) -> Array:
    """Set each track's log odds of being a person, and whether it is seated.

    Returns the log-likelihood ratios of the tracks' existence, from whether each has a body of its own.
    """
    due, ratios = [], np.zeros(len(tracks))
    for row, track in enumerate(tracks):
        looks = track.memory.setdefault(_KEY, _Looks((track.time, track.position)))
        if math.dist(looks.rest[1], track.position) > _STILL:
            looks.rest = track.time, track.position
        if visible[row] >= SEEN and track.time - looks.last >= (_ALIKE if abs(looks.odds) > _CLEAR else _OFTEN):
            due.append(row)
        track.class_odds.setdefault("shape", 0.0)
    estimates = estimates_of(tracks)
    found = network.look(view, estimates[due, FLOOR], estimates[due, VELOCITY], people_among(tracks, due))
    people = np.exp(found.logs[:, ADULT:]).sum(axis=1)
    own = _own_shares(found, estimates, np.array([track.existence for track in tracks]), due)
    presence, person = (logit(np.clip(own * one, _LEAST, 1 - _LEAST)) for one in (found.presence, people))
    now = np.column_stack([person, found.statures, np.exp(found.logs[:, SEATED]) / (people + 1e-12)])
    for index, row in enumerate(due):
        track, looks = tracks[row], tracks[row].memory[_KEY]
        gained = min(track.time - looks.last if looks.seconds else dt, _ALIKE) * min(1.0, _FULL * visible[row])
        looks.last, looks.seconds = track.time, min(looks.seconds, _MEMORY) + gained
        looks.means += (now[index] - looks.means) * gained / looks.seconds
        track.class_odds["shape"], track.is_seated = looks.odds, bool(looks.means[_SEATED] > 0.5)
        ratios[row] = _W * min(presence[index] - _P0, _PMAX) * gained / _ALIKE
    return ratios


def _own_shares(found: Findings, estimates: Array, existence: Array, due: list[int]) -> Array:
    """The probability that what was found at each `due` track is that track's body, and no other's."""
    misfits = ((found.centres[:, None] - estimates[:, FLOOR]) ** 2).sum(axis=2)
    misfits += _HW * (found.statures[:, None] - estimates[:, HEIGHT]) ** 2
    weights, rows = np.tile(np.log(existence + 1e-12), (len(due), 1)), np.arange(len(due))
    weights[rows, due] = 0
    return np.asarray(softmax(weights - misfits / (2 * _ERROR**2), axis=1)[rows, due])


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
