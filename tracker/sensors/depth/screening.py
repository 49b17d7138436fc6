"""Telling people from luggage, prams, doors and furniture.

Every object gets a candidate track, so that it is no temptation for a person's. Several signs are averaged
over a track's life, and their weighted sum is the log-odds that it is a person.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sim.common.kernels import Array
from tracker.core.company import company_of, crowdedness, crush_at, neighbours_of
from tracker.core.tracks import HEIGHT, SEEN, SURE, Track, estimates_of
from tracker.sensors.depth.shapes import base_widths, lacks_top, tops_of
from tracker.sensors.depth.view import View

_KEY = "screening"
# The signs. A top is from −1, if far too wide for a head, to 1. The next three are as in `company_of`. The
# shortfall is how far the measured top is below the body's, m. Neighbours are the tall tracks nearby.
_HEIGHT, _TOP, _ON_ADULT, _PUSHED, _PULLED, _VISIBLE, _SHORTFALL, _NEIGHBOURS, _BASE = range(_SIGNS := 9)
# Their weights, and then those of having walked and of nothing: on open floor, and in a dense crowd. There
# heads run together in the depth image, and nobody can walk.
_IF_SHORT = np.array(
    [
        [0, 4.7, -5.2, -3.4, -3.3, 8.8, -15.0, 0, 0, 2.4, -10.3],
        [0, 2.3, -5.2, -3.4, -3.3, 8.8, -15.0, 0, 0, 0.0, -5.6],
    ]
)
_IF_TALL = np.array(
    [
        [0, 4.0, -6.0, 0, 0, 5.0, 0, 0, 0, 3.0, -3.7],
        [0, 1.7, -4.1, 0, 0, 6.5, 0, 0, 0, 0.6, -0.4],
    ]
)
_BY_HEIGHT = (0.6, 0.85, 1.3), (-3.9, 0.0, 4.4)  # Further log-odds of a short body, against metres.
# In a crowd anyone is in line with others for these shares of the time. And luggage can be in plain view too.
_BY_CHANCE, _PLAIN = (0.5, 0.55), 0.55
_BETWEEN = (1.33, 1.47)  # No load reaches this, m.
_HEAD, _HEAD_SPREAD = 0.125, 0.05  # The width of a top that is as likely a head as not, m.
_MOST_SHORTFALL = 0.25  # m
_BLACK_HAIR = 0.6  # What a top without a reading counts for.
_CHAIR, _SEATED = 0.17, 1.19  # A wider base under a taller body is a wheelchair, m.
_MEMORY, _PROBATION = 10.0, 0.7  # Of the signs, and the least for which a short body must be seen, s.
_JOURNEY, _WALKING_SPEED = (
    2.5,
    0.8,
)  # Whatever has gone so far, m, or so fast since it was found, m/s, has walked.
_PARKED, _STILL = 10.0, 0.3  # A thing that stays for so many seconds within so many metres is background.


@dataclass
class _Signs:
    origin: Array
    rest: tuple[float, Array]  # When and where it last came to rest.
    means: Array
    seconds: Array = field(default_factory=lambda: np.zeros(_SIGNS))  # Behind each mean.
    travelled: float = 0.0  # m


def known_height(track: Track) -> float:
    """Of a confirmed person, m; or else 0."""
    return float(track.memory[_KEY].means[_HEIGHT]) if track.id and _KEY in track.memory else 0.0


def screen(view: View, tracks: Sequence[Track], visible: Array, dt: float) -> None:
    """Learn from a frame, and set each track's log odds of being a person, and whether it is seated."""
    estimates, signs = estimates_of(tracks), [_signs_of(track) for track in tracks]
    means, seconds = np.array([own.means for own in signs]), np.array([own.seconds for own in signs])
    bodies, is_seen, is_tall = (
        estimates[:, [0, 1, HEIGHT]],
        visible >= SEEN,
        means[:, _HEIGHT] > _BETWEEN[1] - 0.05,
    )
    is_person = np.array([track.id > 0 and not track.is_thing for track in tracks])
    is_adult = is_tall & (is_person | (means[:, _TOP] > 0))
    is_in_doubt = ~(is_tall & is_person & [own.travelled > _JOURNEY for own in signs])
    widths, top_heights = tops_of(view, bodies, is_adult, is_seen & is_in_doubt)
    tops = np.clip((_HEAD - widths) / _HEAD_SPREAD, -1, 1)
    tops[is_seen & is_tall & lacks_top(view, bodies)] = _BLACK_HAIR
    bases = base_widths(view, bodies, is_adult, is_seen & is_person & ~is_tall)
    neighbours = neighbours_of(bodies[:, :2], bodies[is_tall, :2])
    company, shortfalls = company_of(estimates, is_adult), bodies[:, 2] - top_heights
    # In a crush, touching an adult is no sign of being their luggage.
    company[0] *= 1 - is_tall * crush_at(bodies[:, :2], bodies[is_tall & (company[0] > 0), :2])
    now = np.column_stack([bodies[:, 2], tops, *company, visible, shortfalls, neighbours, bases])
    gained = np.isfinite(now) * (dt * np.minimum(1.0, 2 * visible) * is_seen)[:, None]
    seconds = np.minimum(seconds, _MEMORY) + gained
    means += np.nan_to_num(now - means) * gained / np.maximum(seconds, 1e-9)
    walked = []
    for track, own, *learned in zip(tracks, signs, means, seconds, strict=True):
        own.means, own.seconds = learned
        own.travelled = max(own.travelled, math.dist(own.origin, track.position))
        walked.append(
            min(1.0, own.travelled / min(_JOURNEY, _WALKING_SPEED * (track.time - track.birth_time) + _STILL))
        )
        if math.dist(own.rest[1], track.position) > _STILL:
            own.rest = track.time, track.position
    odds = np.where(is_in_doubt, _log_odds(means, np.array(walked)), SURE)
    odds[~is_tall] = np.minimum(odds, SURE * (seconds[:, _HEIGHT] / _PROBATION - 1))[~is_tall]
    is_seated = (means[:, _BASE] > _CHAIR) & (means[:, _HEIGHT] > _SEATED)
    for track, *verdict in zip(tracks, odds.tolist(), is_seated.tolist(), strict=True):
        track.class_odds["shape"], track.is_seated = verdict


def parked_among(tracks: Sequence[Track]) -> list[Track]:
    """The things that have been still for long."""
    return [track for track in tracks if track.is_thing and track.time - _signs_of(track).rest[0] > _PARKED]


def _log_odds(means: Array, walked: Array) -> Array:
    terms, heights = np.column_stack([means, walked, np.ones(len(means))]), means[:, _HEIGHT]
    tall = np.interp(heights, _BETWEEN, (0, 1))
    crowded = crowdedness(means[:, _NEIGHBOURS])
    mixture = np.column_stack([1 - crowded, crowded])
    if_tall = (terms * (mixture @ _IF_TALL)).sum(axis=1)
    terms[:, [_PUSHED, _PULLED]] = np.maximum(terms[:, [_PUSHED, _PULLED]] - _BY_CHANCE, 0)
    terms[:, _VISIBLE] = np.minimum(terms[:, _VISIBLE], _PLAIN)
    terms[:, _SHORTFALL] = np.clip(terms[:, _SHORTFALL], 0, _MOST_SHORTFALL)
    if_short = (terms * (mixture @ _IF_SHORT)).sum(axis=1) + np.interp(heights, *_BY_HEIGHT)
    return tall * if_tall + (1 - tall) * if_short


def _signs_of(track: Track) -> _Signs:
    if _KEY not in track.memory:
        means = np.pad([track.estimate[HEIGHT]], (0, _SIGNS - 1))
        track.memory[_KEY] = _Signs(track.position, (track.time, track.position), means)
    signs: _Signs = track.memory[_KEY]
    return signs
