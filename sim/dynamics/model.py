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
    """People, or particles that stand for people, with one row for each.

    Attributes:
        person: The person's id, (n,). Particles of one person share it, so that nobody is their own
            neighbour.
        position: The position, (n, 2), m.
        heading: The direction of walking, (n,), radians. It is kept while standing still.
        speed: The speed, (n,), m/s.
        preferred_speed: The preferred speed, (n,), m/s. It is NaN where unknown.
        goal: The index of the goal among those of the routes, (n,). It is -1 where unknown.
    """

    person: Array
    position: Array
    heading: Array
    speed: Array
    preferred_speed: Array
    goal: Array

    @classmethod
    def at(cls, position: Array, velocity: Array, person: Array | None = None) -> "Walkers":
        """Make walkers whose goals and preferred speeds are unknown.

        Args:
            position: Positions, (n, 2), m.
            velocity: Velocities, (n, 2), m/s.
            person: Ids, (n,). By default, each row is another person.

        Returns:
            The walkers.
        """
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
        """The velocities, (n, 2), m/s."""
        return self.speed[:, None] * unit_vectors(self.heading)

    def moved(self, velocity: Array, dt: float) -> "Walkers":
        """Take one step.

        Args:
            velocity: The velocities during the step, (n, 2), m/s.
            dt: The length of the step, s.

        Returns:
            The walkers after it.
        """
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
    """What walkers react to.

    Attributes:
        people: Everyone who is present.
        walls: The edges of the free floor.
        routes: The shortest routes to the goals, if they are known.
        trail: The dynamic floor field, if there is one.
    """

    people: Walkers = field(default_factory=lambda: Walkers.at(np.empty((0, 2)), np.empty((0, 2))))
    walls: Walls = field(default_factory=Walls)
    routes: Routes | None = None
    trail: Trail | None = None

    def neighbours_of(self, walkers: Walkers, reach: Array) -> Neighbours:
        """Find who may be near each walker.

        Args:
            walkers: The n people or particles that move.
            reach: How far each walker looks, (n,), m.

        Returns:
            The candidates for each walker.
        """
        order, ranges = strips(walkers.position, self.people.position, reach)
        people = self.people[order]
        return Neighbours(neighbour_table(people), people.person.astype(np.int64), ranges)

    def aim_of(self, walkers: Walkers) -> Array:
        """Find the direction of each walker's route.

        Args:
            walkers: The n people or particles that move.

        Returns:
            Angles (n,), radians. They are NaN where the goal is unknown or cannot be reached.
        """
        aim = np.full(len(walkers), np.nan)
        known = walkers.goal >= 0
        if self.routes is not None and known.any():
            aim[known] = self.routes.lead(walkers.position[known], walkers.goal[known])[0]
        return aim


@dataclass(frozen=True)
class Alternatives:
    """The k next steps of each of n walkers.

    Attributes:
        velocity: The velocity of each step, (n, k, 2), m/s.
        probability: The probability of each step, (n, k). A row of zeros means that the walker waits.
    """

    velocity: Array
    probability: Array

    def draw(self, rng: np.random.Generator, children: int = 1) -> Array:
        """Draw steps at random.

        Args:
            rng: The source of random numbers.
            children: The number of draws for each walker.

        Returns:
            Velocities, (n * children, 2), m/s.
        """
        cumulative = self.probability.cumsum(axis=1)
        thresholds = rng.random((len(cumulative), children, 1)) * cumulative[:, None, -1:]
        choice = (cumulative[:, None, :-1] <= thresholds).sum(axis=2)
        velocity = np.take_along_axis(self.velocity, choice[..., None], axis=1)
        return (velocity * (cumulative[:, None, -1:] > 0)).reshape(-1, 2)


class MotionModel(Protocol):
    """What a motion model provides to the simulator, the tracker and the estimators."""

    @property
    def step(self) -> float:
        """Time between a walker's decisions, s."""

    @property
    def uses_goal(self) -> bool:
        """Whether walkers head for their goal of their own accord."""

    def alternatives(
        self, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
    ) -> Alternatives:
        """List the steps that a simulated crowd chooses among. The crowd then removes those that collide.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            rng: The source of random numbers.

        Returns:
            The velocities and probabilities of each walker's steps.
        """

    def propagate(
        self,
        walkers: Walkers,
        surroundings: Surroundings,
        dt: float,
        rng: np.random.Generator,
        children: int = 1,
    ) -> Array:
        """Draw the next velocities of particles.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            rng: The source of random numbers.
            children: The number of draws for each walker.

        Returns:
            Velocities, (n * children, 2), m/s. Each walker's draws are consecutive.
        """

    def log_likelihood(self, walkers: Walkers, surroundings: Surroundings, dt: float, ends: Array) -> Array:
        """Compute the log probability, or log density, of observed steps.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            ends: The positions after the step, (n, 2), m.

        Returns:
            An array (n,).
        """


@dataclass(frozen=True)
class Aimed(Surroundings):
    """For walkers whose aims are given, and need not be along a route, as when they keep beside someone."""

    aim: Array = field(kw_only=True)

    def aim_of(self, walkers: Walkers) -> Array:
        return self.aim


def softmax_rows(utility: Array) -> Array:
    """Choice probabilities from utilities. A row with nothing available (all -inf) gives zeros."""
    best = utility.max(axis=1, keepdims=True)
    odds = np.exp(utility - np.where(np.isfinite(best), best, 0))
    return odds / np.maximum(odds.sum(axis=1, keepdims=True), 1e-300)
