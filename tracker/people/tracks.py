"""A tracked person: their particles, the estimate drawn from them, and their past."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim.common.kernels import Array
from tracker.adaptive.habits import Habits
from tracker.filtering.weights import Weights
from tracker.interface import Person

# Columns of a particle. The first six are an upright ellipsoid: its centre and its full sizes.
X, Y, Z, WIDTH, DEPTH, HEIGHT, VX, VY, PACE, GOAL = range(10)
STATE_SIZE = 10
FLOOR, CENTRE, SIZE, ELLIPSOID, VELOCITY = slice(0, 2), slice(0, 3), slice(3, 6), slice(0, 6), slice(6, 8)

# Columns of a moment in a track's past. Under adaptive tracking the summary of the habits follows.
MOMENT = ("frame", "time", "x", "y", "height", "var_x", "var_y", "cov_xy", "support")


@dataclass(eq=False)
class Track:
    particles: Array  # (n, STATE_SIZE)
    weights: Array
    estimate: Array  # The posterior mean; between prediction and weighing, the predicted one.
    covariance: Array  # On the floor.
    strength: float  # The plan-view score that it was found with.
    id: int = 0  # Given on confirmation.
    row: int = -1  # Of its particles, among those that were predicted together.
    steps: int = 0
    belief: float = 0.0  # That someone is there: seconds of full view, or detections less misses.
    support: float = 0.0  # Share of the body that this frame shows and no one else explains.
    evidence: float = 0.0  # Support less contradiction.
    memory: dict[str, Any] = field(default_factory=dict)  # For likelihoods, each under its own key.
    log_predictive: float = 0.0  # How well the last prediction foresaw what was seen.
    habits: Habits | None = None  # Under adaptive tracking.
    past: list[tuple[float, ...]] = field(default_factory=list)

    @classmethod
    def born(cls, particles: Array, strength: float) -> "Track":
        weights = np.full(len(particles), 1 / len(particles))
        return cls(
            particles, weights, particles.mean(axis=0), np.cov(particles[:, FLOOR].T, ddof=0), strength
        )

    @property
    def position(self) -> Array:
        return self.estimate[FLOOR]

    def note(self, frame: int, time: float, added_covariance: Array | float = 0.0) -> None:
        """Add the present estimate to the past."""
        (var_x, cov_xy), (_, var_y) = (self.covariance + added_covariance).tolist()
        state = self.estimate.tolist()
        place = (state[X], state[Y], state[Z] + state[HEIGHT] / 2, var_x, var_y, cov_xy)
        self.past.append((frame, time, *place, self.support, *(self.habits.summary if self.habits else ())))

    def person(self, model: str) -> Person:
        _, _, x, y, height, var_x, var_y, cov_xy, *_ = self.past[-1]
        return Person(
            self.id, x, y, height, var_x**0.5, var_y**0.5, cov_xy, self.habits.model if self.habits else model
        )

    @property
    def spread(self) -> float:
        return math.sqrt((self.covariance.item(0) + self.covariance.item(3)) / 2)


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
