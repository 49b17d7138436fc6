"""A tracked person: their particles, and the estimate drawn from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sim.common.kernels import Array
from tracker.adaptive.modes import MotionModes
from tracker.filtering.weights import Weights

# Columns of a particle. The first six are an upright ellipsoid: its centre and its full sizes.
X, Y, Z, WIDTH, DEPTH, HEIGHT, VX, VY, PREFERRED_SPEED, GOAL = range(10)
STATE_SIZE = 10
FLOOR, CENTRE, SIZE, ELLIPSOID, VELOCITY = slice(0, 2), slice(0, 3), slice(3, 6), slice(0, 6), slice(6, 8)

SEEN = 0.06  # Least visible fraction for a person to count as seen.


class Sighting(NamedTuple):
    time: float
    x: float
    y: float


@dataclass(eq=False)
class Track:
    particles: Array  # (n, STATE_SIZE)
    weights: Array
    estimate: Array  # The posterior mean; between prediction and weighing, the predicted one.
    covariance: Array  # On the floor.
    score: float  # How clearly its sensor showed it at birth.
    birth_time: float = 0.0
    time: float = 0.0  # Of the particles. They are moved on only when a sensor looks at them.
    id: int = 0  # Given on confirmation.
    id_since: float = -math.inf  # The track's earlier past is someone else's.
    row: int = -1  # Of its particles, among those that were predicted together.
    steps: int = 0
    existence: float = 0.0  # A track score, scaled so that 1 confirms it.
    shared_for: float = 0.0  # How long it has been in one place with an older track, s.
    sensor: str = ""  # The last that saw it.
    visible: dict[str, float] = field(default_factory=dict)  # Fraction, by sensors whose last look saw it.
    sightings: list[Sighting] = field(default_factory=list)  # The latest, or all until it is confirmed.
    height: float = math.nan  # Unknown until a sensor measures it, m.
    is_thing: bool = False  # By its signs so far. It is then neither confirmed nor reported.
    has_shape: bool = False  # Whether those signs include its shape.
    is_seated: bool = False  # In a wheelchair, and so no child however short.
    shared_error: Array | float = 0.0  # A covariance that the particles do not show, m².
    memory: dict[str, Any] = field(default_factory=dict)  # For sensor models, each under its own key.
    log_predictive: float = 0.0  # How well the last prediction foresaw what was seen.
    modes: MotionModes | None = None  # Under adaptive tracking.

    @classmethod
    def born(cls, particles: Array, score: float, time: float = 0.0) -> "Track":
        weights = np.full(len(particles), 1 / len(particles))
        mean = particles.mean(axis=0)
        offsets = particles[:, FLOOR] - mean[FLOOR]
        return cls(particles, weights, mean, offsets.T @ offsets / len(offsets), score, time, time)

    @property
    def position(self) -> Array:
        return self.estimate[FLOOR]

    @property
    def spread(self) -> float:
        return math.sqrt((self.covariance.item(0) + self.covariance.item(3)) / 2)

    @property
    def last_seen(self) -> float:
        return self.sightings[-1].time if self.sightings else self.birth_time


def expected_at(tracks: Sequence[Track], time: float) -> Array:
    """The estimates (tracks, STATE_SIZE), each carried on to `time` at its velocity."""
    estimates = estimates_of(tracks)
    estimates[:, FLOOR] += (
        estimates[:, VELOCITY] * (time - np.array([track.time for track in tracks]))[:, None]
    )
    return estimates


def estimates_of(tracks: Sequence[Track]) -> Array:
    return np.array([track.estimate for track in tracks]).reshape(-1, STATE_SIZE)


def particles_of(tracks: Sequence[Track]) -> Array:
    """(STATE_SIZE, tracks, n), which suits SIMD. No copy is made while they are still those of one array."""
    whole = tracks[0].particles.base
    in_place = all(track.particles.base is whole and track.row == row for row, track in enumerate(tracks))
    if in_place and whole is not None and whole.shape[1] == len(tracks):
        return whole
    particles = np.empty((STATE_SIZE, len(tracks), len(tracks[0].particles)))
    for row, track in enumerate(tracks):
        particles[:, row] = track.particles.T
    return particles


def summarise(tracks: Sequence[Track], particles: Array, weights: Weights) -> None:
    """Set each track's weights and estimate from (STATE_SIZE, tracks, n) weighted particles."""
    means, covariances = weights.moments(particles)
    for track, *summary in zip(tracks, weights.values, means, covariances, weights.log_mean, strict=True):
        track.weights, track.estimate, track.covariance, track.log_predictive = summary
