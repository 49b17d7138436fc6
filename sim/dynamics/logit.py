"""Multinomial logit over 15 next steps (Nakanishi 2014, after Robin et al. 2009), and our extension."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.dynamics.logit_kernels import Coefficients, utilities
from sim.dynamics.model import Alternatives, Surroundings, Walkers, softmax_rows, unit_vectors, wrapped

# Alternative 5 * s + t has speed factor s and turn t.
SPEED_FACTORS = np.array([1.4, 1.0, 0.6])
TURNS = np.radians([52.5, 12.5, 0.0, -12.5, -52.5])
_SPEED_BOUNDS = np.array([1.2, 0.8])
_TURN_BOUNDS = np.radians([20.0, 5.0, -5.0, -20.0])
_SHARPEST_TURN = np.radians(85)
_WALL_REACH = 1.0


def speed_class(ratio: Array) -> Array:
    return (ratio[..., None] < _SPEED_BOUNDS).sum(axis=-1)


def turn_class(turn: Array) -> Array:
    return (turn[..., None] < _TURN_BOUNDS).sum(axis=-1)


class Logit(Settings):
    """The published model with its published estimates. It knows no destination."""

    uses_goal: ClassVar[bool] = False

    step: float = Field(2 / 3, ge=0.02, le=10, description="Time between decisions, s.")
    min_speed: float = Field(0.05, gt=0, description="Slower walkers choose as if at this speed, m/s.")
    decide_every_frame: bool = Field(
        False,
        description="In a filter, choose anew each frame, as published, and not once a `step` on average.",
    )
    beta_acc: float = Field(-15.45, description="Speeding up: weight of the present speed.")
    lambda_acc: float = Field(1.50, description="Speeding up: exponent of the present speed.")
    beta_accd: float = Field(2.79, description="Speeding up: constant.")
    beta_dir: float = Field(-0.02, description="Turning, for each degree.")
    beta_flow: float = Field(1.72, description="Going with the flow: weight.")
    lambda_flow: float = Field(0.61, gt=0, description="Going with the flow: exponent.")
    beta_avoid: float = Field(-0.31, description="Avoiding a crossing: weight.")
    lambda_avoid_angle: float = Field(0.17, gt=0, description="Avoiding a crossing: exponent of the angles.")
    lambda_avoid_v: float = Field(-2.44, description="Avoiding a crossing: exponent of the speed.")
    beta_int: float = Field(-0.42, description="Accepting a crossing: weight.")
    lambda_int_angle: float = Field(0.15, gt=0, description="Accepting a crossing: exponent of the angles.")
    lambda_int_v: float = Field(-1.57, description="Accepting a crossing: exponent of the speed.")
    beta_leader_v: float = Field(-0.04, description="Following the leader: weight.")
    lambda_l: float = Field(0.68, description="Following the leader: exponent of nearness.")
    lambda_leader_v: float = Field(0.73, gt=0, description="Following the leader: exponent of the angle.")
    beta_leader_dv: float = Field(-0.14, description="Slower leaders: weight.")
    lambda_leader_dv: float = Field(-2.60, description="Slower leaders: rate for each m/s of difference.")

    def choices(self, walkers: Walkers, surroundings: Surroundings) -> Alternatives:
        """The 15 steps of each walker and their probabilities. Steps through a wall have none."""
        walkers = replace(walkers, speed=np.maximum(walkers.speed, self.min_speed))
        wished_turn = np.full(len(walkers), np.nan)
        if self.uses_goal:
            wished_turn = wrapped(surroundings.aim_of(walkers) - walkers.heading)
        speeds, turns = self._speeds_and_turns(walkers, wished_turn)
        directions = unit_vectors(walkers.heading[:, None] + turns)
        velocity = (speeds[:, :, None, None] * directions[:, None]).reshape(-1, 15, 2)
        ends = walkers.position[:, None] + velocity * self.step
        coefficients = Coefficients(*(float(getattr(self, name, 0.0)) for name in Coefficients._fields))
        clearance = np.full(ends.shape[:2], _WALL_REACH)
        if coefficients.beta_wall:
            clearance = surroundings.walls.clearance(ends, _WALL_REACH)
        utility = utilities(walkers, surroundings.people, speeds, turns, wished_turn, clearance, coefficients)
        utility[~surroundings.walls.allow(walkers.position[:, None], ends)] = -np.inf
        return Alternatives(velocity, softmax_rows(utility))

    def alternatives(
        self, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
    ) -> Alternatives:
        return self.choices(walkers, surroundings)

    def propagate(
        self,
        walkers: Walkers,
        surroundings: Surroundings,
        dt: float,
        rng: np.random.Generator,
        children: int = 1,
    ) -> Array:
        chance = 1.0 if self.decide_every_frame else dt / self.step
        decides = rng.random((len(walkers), children)) < chance
        rows = np.flatnonzero(decides.any(axis=1))
        drawn = self.choices(walkers[rows], surroundings).draw(rng, children)
        velocity = np.repeat(walkers.velocity, children, axis=0)
        velocity[decides.ravel()] = drawn[decides[rows].ravel()]
        return velocity

    def log_likelihood(self, walkers: Walkers, surroundings: Surroundings, dt: float, ends: Array) -> Array:
        probability = self.choices(walkers, surroundings).probability
        with np.errstate(divide="ignore"):
            return np.log(probability[np.arange(len(walkers)), self.classify(walkers, dt, ends)])

    def classify(self, walkers: Walkers, dt: float, ends: Array) -> Array:
        """The alternative that each observed step counts as."""
        after = walkers.moved((ends - walkers.position) / dt, dt)
        ratio = after.speed / np.maximum(walkers.speed, self.min_speed)
        return 5 * speed_class(ratio) + turn_class(wrapped(after.heading - walkers.heading))

    def _speeds_and_turns(self, walkers: Walkers, wished_turn: Array) -> tuple[Array, Array]:
        return walkers.speed[:, None] * SPEED_FACTORS, np.tile(TURNS, (len(walkers), 1))


class LogitExtended(Logit):
    """The logit with the terms that a crowd needs to walk somewhere, steadily and without collisions.

    The added weights are set so that simulated commuters look right. They are not estimates.
    """

    uses_goal: ClassVar[bool] = True

    min_speed: float = Field(0.4, gt=0, description="Slower walkers choose as if at this speed, m/s.")
    beta_slow: float = Field(-1.0, description="Slowing down: constant.")
    beta_straight: float = Field(1.0, description="Going straight: constant.")
    beta_preferred: float = Field(-7.0, description="For each unit of |log(speed / preferred speed)|.")
    beta_space: float = Field(-10.0, description="Intruding on personal space, now or soon.")
    beta_wall: float = Field(-6.0, description="Ending a step near a wall.")
    beta_route: float = Field(-5.0, description="Weight of α + α², for α radians off the route.")
    fine_steps: bool = Field(
        True, description="Whether a step takes the exact turn or speed wished for, when its class holds it."
    )

    def _speeds_and_turns(self, walkers: Walkers, wished_turn: Array) -> tuple[Array, Array]:
        speeds, turns = super()._speeds_and_turns(walkers, wished_turn)
        if self.fine_steps:
            rows = np.flatnonzero(np.isfinite(wished_turn))
            turn = np.clip(wished_turn[rows], -_SHARPEST_TURN, _SHARPEST_TURN)
            turns[rows, turn_class(turn)] = turn
            rows = np.flatnonzero(np.isfinite(walkers.preferred_speed))
            ratio = np.clip(walkers.preferred_speed[rows] / walkers.speed[rows], *SPEED_FACTORS[[2, 0]])
            speeds[rows, speed_class(ratio)] = ratio * walkers.speed[rows]
        return speeds, turns
