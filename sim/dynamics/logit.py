"""Multinomial logit over 15 next steps (Nakanishi 2014, after Robin et al. 2009), and our extension."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array
from sim.dynamics.logit_features import features_of
from sim.dynamics.logit_utility import ADDED_WEIGHTS, PUBLISHED_TERMS, utilities
from sim.dynamics.model import Surroundings, Walkers, wrapped
from sim.dynamics.step_choice import Fan, Situations, StepChoice, log_softmax_rows, velocities_of

_SHARPEST_TURN = np.radians(85)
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
        return log_softmax_rows(utilities(situations.features, coefficients)[0] + situations.log_open)

    def slopes(self, situations: Situations, coefficients: Array) -> tuple[Array, Array]:
        utility, slopes = utilities(situations.features, coefficients, with_slopes=True)
        logs = log_softmax_rows(utility + situations.log_open)
        slopes -= np.exp(logs)[:, None] @ slopes
        return logs, slopes

    def _features(
        self, walkers: Walkers, surroundings: Surroundings, steps: tuple[Array, Array], wished_turn: Array
    ) -> Array:
        return features_of(walkers, surroundings.people, steps, self.step, extended=False)


class LogitExtended(Logit):
    """The logit with the terms that a crowd needs to walk somewhere, steadily and without collisions."""

    uses_goal: ClassVar[bool] = True
    terms: ClassVar[tuple[tuple[str, ...], ...]] = (*PUBLISHED_TERMS, *((name,) for name in ADDED_WEIGHTS))

    min_speed: float = Field(0.4, gt=0, description="Slower walkers choose as if at this speed, m/s.")
    beta_slow: float = Field(-1.0, description="Slowing down: constant.")
    beta_straight: float = Field(1.0, description="Going straight: constant.")
    beta_preferred: float = Field(-7.0, description="For each unit of |log(speed / preferred speed)|.")
    beta_space: float = Field(-10.0, description="Intruding on personal space, now or soon.")
    beta_wall: float = Field(-6.0, description="Ending a step near a wall.")
    beta_route: float = Field(-5.0, description="Weight of α + α², for α radians off the route.")
    beta_haste: float = Field(0.0, description="For each m/s too fast for the gap to the person ahead.")
    beta_swerve: float = Field(0.0, description="Turning, for each radian × m/s.")
    beta_brake: float = Field(0.0, description="Slowing down, for each m/s of the present speed.")
    fine_steps: bool = Field(
        True, description="Whether a step takes the exact turn or speed wished for, when its class holds it."
    )

    def _speeds_and_turns(self, walkers: Walkers, wished_turn: Array) -> tuple[Array, Array]:
        speeds, turns = super()._speeds_and_turns(walkers, wished_turn)
        if self.fine_steps:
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
        features = features_of(walkers, surroundings.people, steps, self.step, extended=True)
        speeds, turns = steps
        features["off_pace"] = np.nan_to_num(np.abs(np.log(speeds / walkers.preferred_speed[:, None])))
        off_route = np.nan_to_num(np.abs(wrapped(turns - wished_turn[:, None])))
        features["off_route"] = off_route * (1 + off_route)
        if len(surroundings.walls.segments):
            ends = walkers.position[:, None] + velocities_of(walkers, *steps) * self.step
            features["wall"] = np.exp(-surroundings.walls.clearance(ends, _WALL_REACH) / _WALL_DECAY)
        return features
