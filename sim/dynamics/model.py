"""What every motion model takes and gives. The simulator and the tracker share these."""

from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, Protocol

import numpy as np

from sim.common.kernels import Array
from sim.common.strips import strips
from sim.dynamics.trail import Trail
from sim.world.routes import Routes
from sim.world.walls import Walls


def unit_vectors(heading: Array) -> Array:
    return np.stack([np.cos(heading), np.sin(heading)], axis=-1)


@dataclass(frozen=True)
class Walkers:
    """People, or particles that stand for people: one row each."""

    person: Array  # Particles of one person share its id, so that nobody is their own neighbour.
    position: Array  # (n, 2), m
    heading: Array  # Kept while standing still.
    speed: Array
    preferred_speed: Array  # NaN where unknown.
    goal: Array  # Index into the routes' goals; -1 where unknown.

    @classmethod
    def at(cls, position: Array, velocity: Array, person: Array | None = None) -> "Walkers":
        """Walkers of whom only position and velocity are known."""
        position, velocity = np.array(position, dtype=float), np.array(velocity, dtype=float)
        count = len(position)
        return cls(
            person=np.arange(count) if person is None else np.asarray(person, dtype=np.int64),
            position=position.reshape(count, 2),
            heading=np.arctan2(*velocity.reshape(count, 2).T[::-1]),
            speed=np.hypot(*velocity.reshape(count, 2).T),
            preferred_speed=np.full(count, np.nan),
            goal=np.full(count, -1),
        )

    def __len__(self) -> int:
        return len(self.person)

    def __getitem__(self, rows: Array) -> "Walkers":
        return Walkers(*(getattr(self, column.name)[rows] for column in fields(self)))

    @property
    def velocity(self) -> Array:
        return self.speed[:, None] * unit_vectors(self.heading)

    def moved(self, velocity: Array, dt: float) -> "Walkers":
        speed = np.hypot(velocity[:, 0], velocity[:, 1])
        heading = np.where(speed > 0, np.arctan2(velocity[:, 1], velocity[:, 0]), self.heading)
        return replace(self, position=self.position + velocity * dt, heading=heading, speed=speed)


class Neighbours(NamedTuple):
    """People as the kernels take them."""

    table: Array  # Rows of x, y, the cosine and sine of the heading, and the speed.
    person: Array
    ranges: Array  # (walkers, 2): the rows that hold everyone within each walker's reach.


def neighbour_table(people: Walkers) -> Array:
    return np.column_stack([people.position, np.cos(people.heading), np.sin(people.heading), people.speed])


@dataclass(frozen=True)
class Surroundings:
    """What walkers react to."""

    people: Walkers = field(default_factory=lambda: Walkers.at(np.empty((0, 2)), np.empty((0, 2))))
    walls: Walls = field(default_factory=Walls)
    routes: Routes | None = None
    trail: Trail | None = None

    def neighbours_of(self, walkers: Walkers, reach: Array) -> Neighbours:
        """`reach` is how far each walker looks, m."""
        order, ranges = strips(walkers.position, self.people.position, reach)
        people = self.people[order]
        return Neighbours(neighbour_table(people), people.person.astype(np.int64), ranges)

    def aim_of(self, walkers: Walkers) -> Array:
        """The direction of each walker's route; NaN where the goal is unknown or out of reach."""
        aim = np.full(len(walkers), np.nan)
        known = walkers.goal >= 0
        if self.routes is not None and known.any():
            aim[known] = self.routes.lead(walkers.position[known], walkers.goal[known])[0]
        return aim


@dataclass(frozen=True)
class Alternatives:
    """The next steps open to each walker. A row of zero probabilities means that the walker waits."""

    velocity: Array  # (n, k, 2), m/s
    probability: Array  # (n, k)

    def draw(self, rng: np.random.Generator, children: int = 1) -> Array:
        """`children` velocities for each walker, (n * children, 2)."""
        cumulative = self.probability.cumsum(axis=1)
        thresholds = rng.random((len(cumulative), children, 1)) * cumulative[:, None, -1:]
        choice = (cumulative[:, None, :-1] <= thresholds).sum(axis=2)
        velocity = np.take_along_axis(self.velocity, choice[..., None], axis=1)
        return (velocity * (cumulative[:, None, -1:] > 0)).reshape(-1, 2)


class MotionModel(Protocol):
    """One model of walking, in its three uses."""

    @property
    def step(self) -> float:
        """Time between a walker's decisions, s."""

    @property
    def uses_goal(self) -> bool:
        """Whether walkers head for their goal of their own accord."""

    def alternatives(
        self, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
    ) -> Alternatives:
        """Steps for a crowd to choose among, once it has struck out those that would hit someone."""

    def propagate(
        self,
        walkers: Walkers,
        surroundings: Surroundings,
        dt: float,
        rng: np.random.Generator,
        children: int = 1,
    ) -> Array:
        """Draw `children` velocities over the next `dt` for each particle, (n * children, 2)."""

    def log_likelihood(self, walkers: Walkers, surroundings: Surroundings, dt: float, ends: Array) -> Array:
        """Log probability, or density, of each walker being at `ends` after `dt`."""


def softmax_rows(utility: Array) -> Array:
    """Choice probabilities from utilities. A row with nothing available (all -inf) gives zeros."""
    best = utility.max(axis=1, keepdims=True)
    odds = np.exp(utility - np.where(np.isfinite(best), best, 0))
    return odds / np.maximum(odds.sum(axis=1, keepdims=True), 1e-300)
