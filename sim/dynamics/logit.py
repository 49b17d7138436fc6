"""Multinomial logit over 15 next steps (Nakanishi 2014, after Robin et al. 2009), and our extension."""

from copy import copy
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array
from sim.dynamics.logit_features import features_of
from sim.dynamics.logit_utility import ADDED_WEIGHTS, PUBLISHED_TERMS, probabilities, utilities
from sim.dynamics.model import Surroundings, Walkers
from sim.dynamics.step_choice import Fan, Situations, StepChoice, ends_of, log_softmax_rows, velocities_of
from sim.world.angles import wrapped

_SHARPEST_TURN = np.radians(85)
# At a walk, real turns of over 20° are mostly under 30°. Only slow people turn by 52.5°.
_SIDESTEP, _LEAST_SHARP_TURN = 0.8, np.radians(30)  # m/s, rad
_WALL_REACH = 1.0  # m
_WALL_DECAY = 0.15  # m


class Logit(StepChoice):
    """The published model with its published estimates. It knows no destination."""

    uses_goal: ClassVar[bool] = False
    fan: ClassVar[Fan] = Fan(
        factors=np.array([1.4, 1.0, 0.6]),
        turns=np.radians([52.5, 12.5, 0.0, -12.5, -52.5]),
        factor_bounds=np.array([1.2, 0.8]),
        turn_bounds=np.radians([20.0, 5.0, -5.0, -20.0]),
    )
    terms: ClassVar[tuple[tuple[str, ...], ...]] = PUBLISHED_TERMS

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

    def log_probabilities(self, situations: Situations, coefficients: Array) -> Array:
        """Compute the log probability of each step.

        Args:
            situations: What each of n walkers sees, and which of its k steps are available.
            coefficients: The parameters as one vector, or one row for each walker.

        Returns:
            An array (n, k). A row is -inf if the walker has no step.
        """
        return log_softmax_rows(utilities(situations.features, coefficients)[0] + situations.log_open)

    def slopes(self, situations: Situations, coefficients: Array) -> tuple[Array, Array]:
        """Compute the log probabilities and their derivatives, for fitting.

        Args:
            situations: What each of n walkers sees, and which of its k steps are available.
            coefficients: The model's parameters as one vector.

        Returns:
            The log probabilities (n, k), and their derivatives (n, k, coefficients).
        """
        utility, slopes = utilities(situations.features, coefficients, with_slopes=True)
        logs = log_softmax_rows(utility + situations.log_open)
        slopes -= np.exp(logs)[:, None] @ slopes
        return logs, slopes

    def _probabilities(self, situations: Situations, coefficients: Array) -> Array:
        return probabilities(situations.features, coefficients, situations.log_open)

    def _features(
        self, walkers: Walkers, surroundings: Surroundings, steps: tuple[Array, Array], wished_turn: Array
    ) -> Array:
        return features_of(walkers, surroundings, steps, self.step, extended=False)


def _refitted(name: str, value: float) -> Any:
    """One of the logit's fields with another default."""
    field = copy(Logit.model_fields[name])
    field.default = value
    return field


class LogitExtended(Logit):
    """The logit with the terms that a crowd needs to walk somewhere, steadily and without collisions.

    Its defaults are fitted to real paths by benchmarks/shipped_values.py.
    """

    uses_goal: ClassVar[bool] = True
    terms: ClassVar[tuple[tuple[str, ...], ...]] = (*PUBLISHED_TERMS, *((name,) for name in ADDED_WEIGHTS))

    min_speed: float = Field(0.4, gt=0, description="Slower walkers choose as if at this speed, m/s.")
    beta_acc: float = _refitted("beta_acc", -6.58)
    beta_accd: float = _refitted("beta_accd", 0.317)
    beta_dir: float = _refitted("beta_dir", 0.0)
    beta_flow: float = _refitted("beta_flow", 1.41)
    beta_avoid: float = _refitted("beta_avoid", 0.0)
    beta_int: float = _refitted("beta_int", 0.0)
    beta_leader_v: float = _refitted("beta_leader_v", 0.0)
    beta_leader_dv: float = _refitted("beta_leader_dv", 0.0)
    beta_slow: float = Field(-1.94, description="Slowing down: constant.")
    beta_straight: float = Field(-0.0967, description="Going straight: constant.")
    beta_preferred: float = Field(-4.58, description="For each unit of |log(speed / preferred speed)|.")
    beta_space: float = Field(-3.18, description="Intruding on personal space, now or soon.")
    beta_wall: float = Field(-4.59, description="Ending a step near a wall.")
    beta_route: float = Field(-4.19, description="Weight of α + α², for α radians off the route.")
    beta_haste: float = Field(-0.539, description="For each m/s too fast for the gap to the person ahead.")
    beta_swerve: float = Field(-3.02, description="Turning, for each radian × m/s.")
    beta_brake: float = Field(0.0, description="Slowing down, for each m/s of the present speed.")
    fine_steps: bool = Field(
        True,
        description="Whether a class takes the turn or speed wished for, and sharp turns ease with speed.",
    )

    def _speeds_and_turns(self, walkers: Walkers, wished_turn: Array) -> tuple[Array, Array]:
        speeds, turns = super()._speeds_and_turns(walkers, wished_turn)
        if self.fine_steps:
            sharp = np.clip(_SIDESTEP / walkers.speed, _LEAST_SHARP_TURN, self.fan.turns[0])
            turns[:, 0], turns[:, -1] = sharp, -sharp
            rows = np.flatnonzero(np.isfinite(wished_turn))
            turn = np.clip(wished_turn[rows], -_SHARPEST_TURN, _SHARPEST_TURN)
            turns[rows, self.fan.turn_class(turn)] = turn
            rows = np.flatnonzero(np.isfinite(walkers.preferred_speed))
            ratio = np.clip(walkers.preferred_speed[rows] / walkers.speed[rows], *self.fan.factors[[2, 0]])
            speeds[rows, self.fan.speed_class(ratio)] = ratio * walkers.speed[rows]
        return speeds, turns

    def _features(
        self, walkers: Walkers, surroundings: Surroundings, steps: tuple[Array, Array], wished_turn: Array
    ) -> Array:
        features = features_of(walkers, surroundings, steps, self.step, extended=True)
        speeds, turns = steps
        features["speed_deviation"] = np.nan_to_num(np.abs(np.log(speeds / walkers.preferred_speed[:, None])))
        off_route = np.nan_to_num(np.abs(wrapped(turns - wished_turn[:, None])))
        features["off_route"] = off_route * (1 + off_route)
        if len(surroundings.walls.segments):
            ends = ends_of(walkers, velocities_of(walkers, *steps), self.step)
            features["wall"] = np.exp(-surroundings.walls.clearance(ends, _WALL_REACH) / _WALL_DECAY)
        return features
