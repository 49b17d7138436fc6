"""What the models share in which a walker chooses among a few speeds × a few turns."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array, kernel
from sim.common.settings import Settings
from sim.dynamics.model import Alternatives, Surroundings, Walkers
from sim.world.angles import wrapped


@dataclass(frozen=True)
class Fan:
    """The steps on offer: fastest first, and within each speed from left to right. Angles are in radians."""

    factors: Array
    turns: Array
    factor_bounds: Array  # Between the classes of observed steps.
    turn_bounds: Array

    def __len__(self) -> int:
        return len(self.factors) * len(self.turns)

    def complex_factors(self) -> Array:
        """What each alternative multiplies the last step by, with the floor as the complex plane."""
        return (self.factors[:, None] * np.exp(1j * self.turns)).ravel()

    def speed_class(self, ratio: Array) -> Array:
        return (ratio[..., None] < self.factor_bounds).sum(axis=-1)

    def turn_class(self, turn: Array) -> Array:
        return (turn[..., None] < self.turn_bounds).sum(axis=-1)


@dataclass(frozen=True)
class Situations:
    """All that bears on each walker's choice and does not depend on the model's coefficients."""

    velocity: Array  # (n, k, 2)
    features: Array  # One record a walker, laid out by the model.
    log_open: Array  # (n, k): 0 for a step that is open and -inf for one that is not.

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, rows: Array | slice) -> "Situations":
        return Situations(self.velocity[rows], self.features[rows], self.log_open[rows])


class StepChoice(Settings):
    uses_goal: ClassVar[bool]
    fan: ClassVar[Fan]
    # The coefficients, term by term: a weight, and the exponents that mean nothing without it.
    terms: ClassVar[tuple[tuple[str, ...], ...]]

    step: float = Field(2 / 3, ge=0.02, le=10, description="Time between decisions, s.")
    min_speed: float = Field(0.05, gt=0, description="Slower walkers choose as if at this speed, m/s.")
    decide_every_frame: bool = Field(
        False,
        description="In a filter, choose anew each frame, as published, and not once a `step` on average.",
    )

    @classmethod
    def coefficient_names(cls) -> list[str]:
        """List the parameters of the utility.

        Returns:
            Their names, in the order of `coefficients`.
        """
        return [name for term in cls.terms for name in term]

    def coefficients(self) -> Array:
        """Collect the parameters of the utility.

        Returns:
            Their values, as one vector.
        """
        return np.array([getattr(self, name) for name in self.coefficient_names()], dtype=float)

    @abstractmethod
    def log_probabilities(self, situations: Situations, coefficients: Array) -> Array:
        """Compute the log probability of each step.

        Args:
            situations: What each of n walkers sees, and which of its k steps are available.
            coefficients: The parameters as one vector, or one row for each walker.

        Returns:
            An array (n, k). A row is -inf if the walker has no step.
        """

    @abstractmethod
    def slopes(self, situations: Situations, coefficients: Array) -> tuple[Array, Array]:
        """Compute the log probabilities and their derivatives, for fitting.

        Args:
            situations: What each of n walkers sees, and which of its k steps are available.
            coefficients: The model's parameters as one vector.

        Returns:
            The log probabilities (n, k), and their derivatives (n, k, coefficients).
        """

    @abstractmethod
    def _features(
        self, walkers: Walkers, surroundings: Surroundings, steps: tuple[Array, Array], wished_turn: Array
    ) -> Array:
        """`steps` holds each walker's speeds and turns."""

    def situations(
        self, walkers: Walkers, surroundings: Surroundings, aim: Array | None = None
    ) -> Situations:
        """Compute what each walker sees, and which steps are available.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            aim: The direction in which each wants to go, (n,), radians. By default, that of their route.

        Returns:
            The input of `log_probabilities`.
        """
        walkers = replace(walkers, speed=np.maximum(walkers.speed, self.min_speed))
        wished_turn = np.full(len(walkers), np.nan)
        if self.uses_goal:
            wished_turn = wrapped((surroundings.aim_of(walkers) if aim is None else aim) - walkers.heading)
        steps = self._speeds_and_turns(walkers, wished_turn)
        velocity = velocities_of(walkers, *steps)
        ends = ends_of(walkers, velocity, self.step)
        log_open = np.where(surroundings.walls.allow(walkers.position[:, None], ends), 0.0, -np.inf)
        return Situations(velocity, self._features(walkers, surroundings, steps, wished_turn), log_open)

    def choices(
        self, walkers: Walkers, surroundings: Surroundings, coefficients: Array | None = None
    ) -> Alternatives:
        """List the steps of each walker, with their probabilities.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            coefficients: Parameters that replace the model's own, as one vector or one row for each walker.

        Returns:
            The velocities and probabilities of the steps.
        """
        situations = self.situations(walkers, surroundings)
        coefficients = self.coefficients() if coefficients is None else coefficients
        return Alternatives(situations.velocity, self._probabilities(situations, coefficients))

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
        return self.choices(walkers, surroundings)

    def propagate(
        self,
        walkers: Walkers,
        surroundings: Surroundings,
        dt: float,
        rng: np.random.Generator,
        children: int = 1,
        coefficients: Array | None = None,
    ) -> Array:
        """Draw the next velocities of particles.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            rng: The source of random numbers.
            children: The number of draws for each walker.
            coefficients: The model's parameters as one vector.

        Returns:
            Velocities, (n * children, 2), m/s. Each walker's draws are consecutive.
        """
        probability = 1.0 if self.decide_every_frame else dt / self.step
        decides = rng.random((len(walkers), children)) < probability
        rows = np.flatnonzero(decides.any(axis=1))
        own = None if coefficients is None else coefficients[rows]
        drawn = self.choices(walkers[rows], surroundings, own).draw(rng, children)
        velocity = np.repeat(walkers.velocity, children, axis=0)
        velocity[decides.ravel()] = drawn[decides[rows].ravel()]
        return velocity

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
        logs = self.log_probabilities(self.situations(walkers, surroundings), self.coefficients())
        return logs[np.arange(len(walkers)), self.classify(walkers, dt, ends)]

    def classify(self, walkers: Walkers, dt: float, ends: Array) -> Array:
        """Find the alternative that each observed step counts as.

        Args:
            walkers: The n people or particles that move.
            dt: The length of the step, s.
            ends: The positions after the step, (n, 2), m.

        Returns:
            Indices, (n,).
        """
        after, fan = walkers.moved((ends - walkers.position) / dt, dt), self.fan
        ratio = after.speed / np.maximum(walkers.speed, self.min_speed)
        turn = wrapped(after.heading - walkers.heading)
        return len(fan.turns) * fan.speed_class(ratio) + fan.turn_class(turn)

    def _probabilities(self, situations: Situations, coefficients: Array) -> Array:
        return np.exp(self.log_probabilities(situations, coefficients))

    def _speeds_and_turns(self, walkers: Walkers, wished_turn: Array) -> tuple[Array, Array]:
        return walkers.speed[:, None] * self.fan.factors, np.tile(self.fan.turns, (len(walkers), 1))


def velocities_of(walkers: Walkers, speeds: Array, turns: Array) -> Array:
    return _velocities(np.ascontiguousarray(speeds, float), walkers.heading[:, None] + turns)


@kernel
def _velocities(speeds: Array, headings: Array) -> Array:
    turns = headings.shape[1]
    velocity = np.empty((len(speeds), speeds.shape[1] * turns, 2))
    for w in range(len(speeds)):
        for t in range(turns):
            cos, sin = np.cos(headings[w, t]), np.sin(headings[w, t])
            for s in range(speeds.shape[1]):
                velocity[w, s * turns + t, 0], velocity[w, s * turns + t, 1] = (
                    speeds[w, s] * cos,
                    speeds[w, s] * sin,
                )
    return velocity


def ends_of(walkers: Walkers, velocity: Array, dt: float) -> Array:
    """Where steps (n, k, 2) lead. NumPy is slow to broadcast over pairs."""
    return _ends(
        np.ascontiguousarray(walkers.position, float), np.ascontiguousarray(velocity, float), float(dt)
    )


@kernel
def _ends(position: Array, velocity: Array, dt: float) -> Array:
    ends = np.empty(velocity.shape)
    for walker in range(len(velocity)):
        for step in range(velocity.shape[1]):
            for axis in range(2):
                ends[walker, step, axis] = position[walker, axis] + velocity[walker, step, axis] * dt
    return ends


def log_softmax_rows(utility: Array) -> Array:
    """A row with nothing available (all -inf) stays so."""
    # NumPy is slow to reduce along short rows.
    shifted = _below_the_best(np.ascontiguousarray(utility))
    shifted -= np.log(np.maximum(np.exp(shifted) @ np.ones(shifted.shape[1]), 1e-300))[:, None]
    return shifted


@kernel
def _below_the_best(utility: Array) -> Array:
    shifted = np.empty(utility.shape)
    for row in range(len(utility)):
        best = -1e300
        for column in range(utility.shape[1]):
            best = max(best, utility[row, column])
        for column in range(utility.shape[1]):
            shifted[row, column] = utility[row, column] - best
    return shifted
