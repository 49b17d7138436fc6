"""A Bernoulli component: the probability that something is there, and its particles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim.common.kernels import Array
from tracker.adaptive.modes import MotionModes
from tracker.filtering.weights import Weights
from tracker.scene.traffic import STAY

# Columns of a particle. The first six are an upright ellipsoid: its centre and its full sizes.
X, Y, Z, WIDTH, DEPTH, HEIGHT, VX, VY = range(STATE_SIZE := 8)
FLOOR, CENTRE, SIZE, ELLIPSOID, VELOCITY = slice(0, 2), slice(0, 3), slice(3, 6), slice(0, 6), slice(6, 8)

UNSEEN_SPEED = 0.25  # How fast the error of a position grows while nothing measures it, m/s.
SEEN = 0.06  # Least visible fraction for a person to count as seen.
SURE = 6.0  # The most that the sensors' log odds of a person against an object can come to.


@dataclass(eq=False)
class Track:
    particles: Array  # (n, STATE_SIZE)
    weights: Array
    estimate: Array  # The posterior mean; between prediction and weighing, the predicted one.
    covariance: Array  # On the floor.
    score: float  # How clearly its sensor showed it at birth.
    birth_time: float = 0.0
    time: float = 0.0  # Of the particles. They are moved on only when a sensor looks at them.
    label: int = 0
    id: int = 0  # Given when it is first reported.
    row: int = -1  # Of its particles, among those that were predicted together.
    steps: int = 0
    existence: float = 1.0  # The probability that it is a source of measurements, whether a person or not.
    leaving: float = 1 / STAY  # The rate at which it ceases to be there, a second.
    class_odds: dict[str, float] = field(default_factory=dict)  # Log odds of a person, by the kind of sign.
    objection: float = 0.0  # Log odds against a person, from where it stands.
    sensor: str = ""  # The last that saw it.
    visible: dict[str, float] = field(default_factory=dict)  # Fraction, by sensors whose last look saw it.
    origin: Array = field(default_factory=lambda: np.zeros(2))
    travelled: float = 0.0  # The farthest from there that it has been seen, m.
    seen_variance: float = 0.0  # Of its position when it was last seen, along each axis, m².
    height: float = math.nan  # Unknown until a sensor measures it, m.
    is_seated: bool = False  # In a wheelchair, and so no child however short.
    shared_error: Array | float = 0.0  # A covariance that the particles do not show, m².
    memory: dict[str, Any] = field(default_factory=dict)  # For sensor models, each under its own key.
    log_predictive: float = 0.0  # How well the last prediction foresaw what was seen.
    goals: Array = field(
        default_factory=lambda: np.empty(0)
    )  # The probability of each, if the model has any.
    destination: tuple[int, float] = (-1, math.nan)  # The likeliest exit, and its probability.
    preferred_speed: float = math.nan  # m/s
    support: float = 0.0  # Log odds of a person, from what only people do, such as tapping a card.
    modes: MotionModes | None = None  # Under adaptive tracking.

    @classmethod
    def born(cls, particles: Array, score: float, time: float = 0.0) -> "Track":
        weights = np.full(len(particles), 1 / len(particles))
        mean = particles.mean(axis=0)
        offsets = particles[:, FLOOR] - mean[FLOOR]
        covariance = offsets.T @ offsets / len(offsets)
        return cls(particles, weights, mean, covariance, score, time, time, origin=mean[FLOOR].copy())

    @property
    def position(self) -> Array:
        return self.estimate[FLOOR]

    @property
    def spread(self) -> float:
        return math.sqrt((self.covariance.item(0) + self.covariance.item(3)) / 2)

    @property
    def likeness(self) -> float:
        """The sensors' log odds that it is a person. With no sign either way, it is."""
        odds = self.class_odds
        own = odds["shape"] if "shape" in odds else min(odds.values()) if odds else SURE
        return min(own + self.support, SURE)

    @property
    def person(self) -> float:
        """The probability that it is a person, if it exists."""
        return 1 / (1 + math.exp(min(self.objection - self.likeness, 50)))

    @property
    def is_thing(self) -> bool:
        return self.objection > self.likeness

    def vagueness(self, time: float) -> float:
        """The variance that its position has gained since it was last seen, along each axis, m²."""
        return (
            0.0
            if self.visible
            else self.spread**2 - self.seen_variance + (UNSEEN_SPEED * (time - self.time)) ** 2
        )

    def note_seen(self, sensor: str, visible: float) -> None:
        self.sensor, self.visible[sensor], self.seen_variance = sensor, visible, self.spread**2
        self.travelled = max(self.travelled, math.dist(self.origin, self.estimate[FLOOR]))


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


def summarise(tracks: Sequence[Track], particles: Array, weights: Weights) -> Array:
    """Set each track's weights and estimate from particles (STATE_SIZE, tracks, n). Returns the means."""
    means, covariances = weights.moments(particles)
    for track, *summary in zip(tracks, weights.values, means, covariances, weights.log_mean, strict=True):
        track.weights, track.estimate, track.covariance, track.log_predictive = summary
    return means
