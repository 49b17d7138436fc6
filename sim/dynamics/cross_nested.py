"""Cross-nested logit over 33 next steps, after Robin, Antonini, Bierlaire and Cruz (2009)."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array, kernel
from sim.dynamics.model import Surroundings, Walkers
from sim.dynamics.nests import nested_logs, nested_slopes
from sim.dynamics.step_choice import Fan, Situations, StepChoice
from sim.world.angles import wrapped

_FAN = Fan(
    factors=np.array([1.5, 1.0, 0.5]),
    turns=np.radians([72.5, 50, 32.5, 20, 10, 0, -10, -20, -32.5, -50, -72.5]),
    factor_bounds=np.array([1.25, 0.75]),
    turn_bounds=np.radians([60.0, 40, 25, 15, 5, -5, -15, -25, -40, -60]),
)
_SPEED, _TURN = np.divmod(np.arange(33), 11)
_OFF_CENTRE = np.abs(np.arange(11) - 5)
_CENTRAL, _EXTREME = _OFF_CENTRE <= 1, _OFF_CENTRE >= 4
_NESTS = [np.flatnonzero(members) for members in (*np.eye(3)[:, _SPEED], _CENTRAL[_TURN], ~_CENTRAL[_TURN])]
_SCALES = ("mu_faster", "mu_same", "mu_slower", "mu_central", "mu_aside")
_FASTER, _SLOWER = np.array([[[1.0], [0.0], [0.0]]]), np.array([[[0.0], [0.0], [1.0]]])

_LOW_SPEED, _TOP_SPEED = 1.39, 3.0  # m/s
_WIDEST = np.radians(85)
_ALIGNED = np.radians(10)
_LEADER_RANGE, _COLLIDER_RANGE = 5 * 1.75, 10 * 1.75  # Steps.
# Powers of a difference that is nearly nothing would explode.
_LEAST_SPEED, _LEAST_ANGLE = 0.02, 0.01

# By direction, the leader's and the collider's distance, speed and angle. With nobody, all are 0.
_FEATURES = np.dtype(
    [("speed", float), ("off_route", float, 11), ("leader", float, (3, 11)), ("collider", float, (3, 11))]
)


class CrossNested(StepChoice):
    """Steps of like speed, and of like direction, are closer substitutes than the others."""

    uses_goal: ClassVar[bool] = True
    fan: ClassVar[Fan] = _FAN
    terms: ClassVar[tuple[tuple[str, ...], ...]] = (
        ("beta_central",),
        ("beta_side",),
        ("beta_extreme",),
        ("beta_goal_distance",),
        ("beta_goal_angle",),
        ("beta_dec", "lambda_dec"),
        ("beta_acc_low", "lambda_acc_low"),
        ("beta_acc_high", "lambda_acc_high"),
        ("alpha_acc", "rho_acc", "gamma_acc", "delta_acc"),
        ("alpha_dec", "rho_dec", "gamma_dec", "delta_dec"),
        ("alpha_collider", "rho_collider", "gamma_collider", "delta_collider"),
        *((name,) for name in _SCALES),
    )

    min_speed: float = Field(0.4, gt=0, description="Slower walkers choose as if at this speed, m/s.")
    beta_central: float = Field(-0.0544, description="Turning by 10°, for each degree.")
    beta_side: float = Field(-0.106, description="Turning by 20° or 32.5°, for each degree.")
    beta_extreme: float = Field(-0.0861, description="Turning by 50° or 72.5°, for each degree.")
    beta_goal_distance: float = Field(
        -18.0, description="For each metre of a step that leads no nearer the goal."
    )
    beta_goal_angle: float = Field(-0.0579, description="For each degree off the route.")
    beta_dec: float = Field(-4.18, description="Slowing down: weight.")
    lambda_dec: float = Field(0.116, description="Slowing down: exponent of the present speed.")
    beta_acc_low: float = Field(-3.4, description="Speeding up from under 1.39 m/s: weight.")
    lambda_acc_low: float = Field(1.85, description="The same: exponent of the present speed.")
    beta_acc_high: float = Field(-7.03, description="Speeding up from over 1.39 m/s: weight.")
    lambda_acc_high: float = Field(0.674, description="The same: exponent of the present speed.")
    alpha_acc: float = Field(0.155, description="Speeding up after a faster leader: weight.")
    rho_acc: float = Field(-0.5, description="The same: exponent of the distance.")
    gamma_acc: float = Field(0.5, description="The same: exponent of the difference in speed.")
    delta_acc: float = Field(0.0, description="The same: exponent of the angle.")
    alpha_dec: float = Field(-3.75, description="Slowing down behind a slower leader: weight.")
    rho_dec: float = Field(-0.5, description="The same: exponent of the distance.")
    gamma_dec: float = Field(0.5, description="The same: exponent of the difference in speed.")
    delta_dec: float = Field(0.0, description="The same: exponent of the angle.")
    alpha_collider: float = Field(-1.93, description="Heading for someone oncoming: weight.")
    rho_collider: float = Field(-0.3, description="The same: rate for each metre of distance.")
    gamma_collider: float = Field(0.0, description="The same: exponent of the closing speed.")
    delta_collider: float = Field(0.0, description="The same: exponent of the angle.")
    mu_faster: float = Field(1.0, ge=1, le=20, description="Scale of the nest of faster steps.")
    mu_same: float = Field(1.62, ge=1, le=20, description="Scale of the nest of steps at the same speed.")
    mu_slower: float = Field(1.0, ge=1, le=20, description="Scale of the nest of slower steps.")
    mu_central: float = Field(
        1.62, ge=1, le=20, description="Scale of the nest of the middle three directions."
    )
    mu_aside: float = Field(1.0, ge=1, le=20, description="Scale of the nest of the other directions.")

    def log_probabilities(self, situations: Situations, coefficients: Array) -> Array:
        """Compute the log probability of each step.

        Args:
            situations: What each of n walkers sees, and which of its k steps are available.
            coefficients: The parameters as one vector, or one row for each walker.

        Returns:
            An array (n, k). A row is -inf if the walker has no step.
        """
        utility = self._utilities(situations.features, coefficients, None)
        return nested_logs(utility + situations.log_open, _NESTS, coefficients[-len(_NESTS) :])

    def slopes(self, situations: Situations, coefficients: Array) -> tuple[Array, Array]:
        """Compute the log probabilities and their derivatives, for fitting.

        Args:
            situations: What each of n walkers sees, and which of its k steps are available.
            coefficients: The model's parameters as one vector.

        Returns:
            The log probabilities (n, k), and their derivatives (n, k, coefficients).
        """
        slopes = np.zeros((len(situations), 3, 11, len(coefficients) - len(_NESTS)))
        utility = self._utilities(situations.features, coefficients, slopes) + situations.log_open
        flat = slopes.reshape(len(situations), 33, slopes.shape[-1])
        return nested_slopes(utility, flat, _NESTS, coefficients[-len(_NESTS) :])

    def _utilities(self, features: Array, coefficients: Array, slopes: Array | None) -> Array:
        """Each term is weight × factor × exp(Σ exponent × variable). Fills `slopes`, if given."""
        utility, column = np.zeros((len(features), 3, 11)), 0
        for factor, *variables in self._terms_of(features):
            weight, *exponents = coefficients[column : column + 1 + len(variables)]
            power = factor * np.exp(sum(rate * x for rate, x in zip(exponents, variables, strict=True)))
            utility += weight * power
            if slopes is not None:
                for offset, slope in enumerate([1.0, *(weight * x for x in variables)]):
                    slopes[..., column + offset] = slope * power
            column += 1 + len(variables)
        return utility.reshape(-1, 33)

    def _terms_of(self, features: Array) -> list[tuple[Array, ...]]:
        """Each term's factor and variables, which broadcast to (walkers, speeds, turns)."""
        speed, off_route = features["speed"][:, None, None], features["off_route"][:, None]
        turn, slow, speed_ratio = (
            np.degrees(np.abs(_FAN.turns)),
            speed < _LOW_SPEED,
            np.log(speed / _TOP_SPEED),
        )
        detour = np.nan_to_num(speed * _FAN.factors[:, None] * self.step * (1 - np.cos(off_route)))
        distance, lead, angle = features["leader"].transpose(1, 0, 2)[:, :, None]
        leader = [
            np.log(np.maximum(abs(x), least))
            for x, least in ((distance, 0.1), (lead, _LEAST_SPEED), (angle, _LEAST_ANGLE))
        ]
        gap, closing, across = features["collider"].transpose(1, 0, 2)[:, :, None]
        return [
            (turn * _CENTRAL,),
            (turn * ~(_CENTRAL | _EXTREME),),
            (turn * _EXTREME,),
            (detour,),
            (np.nan_to_num(np.degrees(off_route)),),
            (_SLOWER, speed_ratio),
            (_FASTER * slow, np.minimum(np.log(speed / _LOW_SPEED), 0)),
            (_FASTER * ~slow, np.where(slow, 0, speed_ratio)),
            (_FASTER * (lead > 0), *leader),
            (_SLOWER * (lead < 0), *leader),
            (gap > 0, gap, np.log(np.maximum(closing, _LEAST_SPEED)), np.log(np.maximum(across, 1))),
        ]

    def _features(
        self, walkers: Walkers, surroundings: Surroundings, steps: tuple[Array, Array], wished_turn: Array
    ) -> Array:
        features = np.zeros(len(walkers), _FEATURES)
        features["speed"], features["off_route"] = (
            walkers.speed,
            np.abs(wrapped(steps[1] - wished_turn[:, None])),
        )
        own = np.column_stack([walkers.position, walkers.heading])
        neighbours = surroundings.neighbours_of(walkers, _COLLIDER_RANGE * walkers.speed * self.step)
        persons = walkers.person.astype(np.int64)
        _note_neighbours(features, own, persons, *neighbours, _FAN.turns, _FAN.turn_bounds, self.step)
        return features


@kernel
def _note_neighbours(
    features: Array,
    own: Array,
    persons: Array,
    others: Array,
    other_persons: Array,
    ranges: Array,
    turns: Array,
    bounds: Array,
    step: float,
) -> None:
    for w in range(len(own)):
        f, cos, sin = features[w], np.cos(own[w, 2]), np.sin(own[w, 2])
        for k in range(ranges[w, 0], ranges[w, 1]):
            dx, dy = others[k, 0] - own[w, 0], others[k, 1] - own[w, 1]
            x, y, distance = dx * cos + dy * sin, dy * cos - dx * sin, np.sqrt(dx * dx + dy * dy)
            in_sight = x > np.cos(_WIDEST) * distance and distance < _COLLIDER_RANGE * f.speed * step
            if in_sight and other_persons[k] != persons[w]:
                bearing, t = np.arctan2(y, x), 0
                while t < len(bounds) and bearing < bounds[t]:
                    t += 1
                heading = np.arctan2(
                    others[k, 3] * cos - others[k, 2] * sin, others[k, 2] * cos + others[k, 3] * sin
                )
                angle = abs((heading - turns[t] + np.pi) % (2 * np.pi) - np.pi)
                _note_neighbour(f, t, distance, others[k, 4], angle, step)


@kernel
def _note_neighbour(f: Any, t: int, distance: float, speed: float, angle: float, step: float) -> None:
    """In each cone, the leader is the nearest who walks that way, and the collider the most head-on."""
    if angle <= _ALIGNED and distance < _LEADER_RANGE * f.speed * step:
        if f.leader[0, t] == 0 or distance < f.leader[0, t]:
            f.leader[0, t], f.leader[1, t], f.leader[2, t] = distance, speed - f.speed, angle
    elif angle >= np.pi / 2 and angle > f.collider[2, t]:
        f.collider[0, t], f.collider[1, t], f.collider[2, t] = distance, speed + f.speed, angle
