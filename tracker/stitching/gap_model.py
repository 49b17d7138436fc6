"""How people move through a gap, learned by cutting the file's own tracks at random.

The velocity after a gap is predicted from before it, and the way covered from both sides. Each error is a
Student t, whose spread along and across the way is itself predicted. With little to learn from, the
weights stay near those of constant velocity.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from sim.common.kernels import Array
from tracker.stitching.fragments import Fragments
from tracker.stitching.gap_prediction import GapPrediction, GapPredictor

FREEDOM = 4.0
_CUTS = 20_000
_KNOTS = np.log([0.4, 1.2, 3.5, 10.0])  # Gaps between which the weights are interpolated, s.
_PRIOR_CUTS = 30  # That the starting weights are worth.
_LEAST_SPREAD = 0.03  # m or m/s.


@dataclass(frozen=True)
class Surprise:
    """Columns for a velocity and a place: squared errors in spreads, and the log of the spreads' area."""

    squared: Array
    log_area: Array

    def log_density(self, widening: Array) -> Array:
        """Of both together, with the spreads multiplied by two factors."""
        own = -(FREEDOM / 2 + 1) * np.log1p(self.squared / (FREEDOM * widening**2))
        return (own - self.log_area - np.log(2 * np.pi * widening**2)).sum(axis=1)


class GapModel:
    def __init__(self, fragments: Fragments, longest_gap: float, rng: np.random.Generator) -> None:
        before = rng.integers(len(fragments.time), size=min(_CUTS, 5 * len(fragments.time)))
        steps = np.exp(rng.uniform(0, np.log(1 + longest_gap / fragments.interval), len(before))).astype(int)
        fits = before + steps <= fragments.last[fragments.piece[before]]
        before, after = before[fits], (before + steps)[fits]
        gap, everyone = fragments.time[after] - fragments.time[before], np.arange(len(before))
        ends = GapPredictor(fragments, before).predict(everyone, gap)
        starts = GapPredictor(fragments.backwards, fragments.mirrored(after)).predict(everyone, gap)
        self._parts = (
            _Regression([0, 1, 0, 0, 0], (0.2, 0.35)),
            _Regression([0, 0.5, 0, 0, 0, 0, 0.5, 0, 0, 0], (0.2, 0.9)),
        )
        for part, problem in zip(self._parts, _problems(ends, starts, gap), strict=True):
            part.learn(*problem)

    def surprise(self, ends: GapPrediction, starts: GapPrediction, gap: Array) -> Surprise:
        """`starts` looks backwards in time."""
        parts = [
            part.surprise(*problem)
            for part, problem in zip(self._parts, _problems(ends, starts, gap), strict=True)
        ]
        return Surprise(
            *(np.column_stack(columns).astype(np.float32) for columns in zip(*parts, strict=True))
        )


def _problems(
    ends: GapPrediction, starts: GapPrediction, gap: Array
) -> list[tuple[Array, Array, Array, Array]]:
    """For the velocity and the place: target and predictors, turned to face the way; traits; the gap."""
    problems = []
    for both_sides in (False, True):
        way = ends.velocity - both_sides * starts.velocity
        facing = np.exp(-1j * np.angle(way))
        unsteady = abs(ends.velocities[:, 0] - ends.velocity) + both_sides * abs(
            starts.velocities[:, 0] - starts.velocity
        )
        turning = (
            abs(ends.velocity + starts.velocity) if both_sides else abs(ends.velocities[:, 4] - ends.velocity)
        )
        traits = [
            np.ones(len(gap)),
            np.log(gap),
            np.log(gap) ** 2 / 2,
            np.log(abs(way) / (1 + both_sides) + 0.15),
            np.log(unsteady + 0.1) + 1.5,
            np.log(turning + 0.1) + 1.5,
            np.exp(-2 * ends.span),
            np.exp(-2 * starts.span),
            np.maximum(ends.company, both_sides * starts.company),
        ]
        target, predictors = -starts.velocity, ends.velocities
        if both_sides:
            target, predictors = (
                starts.position - ends.position,
                np.hstack([ends.velocities, -starts.velocities]) * gap[:, None],
            )
        problems.append((target * facing, predictors * facing[:, None], np.column_stack(traits), gap))
    return problems


class _Regression:
    def __init__(self, weights: list[float], spread: tuple[float, float]) -> None:
        """`spread` is that at a gap of 1 s, and the power of the gap with which it grows."""
        self._weights = np.tile(weights, len(_KNOTS)).astype(float)
        self._spreads = np.tile([[np.log(spread[0])], [spread[1]], [0], [0], [0], [0], [1], [1], [0]], 2)

    def learn(self, target: Array, predictors: Array, traits: Array, gap: Array) -> None:
        design, first_weights, first_spreads = _by_gap(predictors, gap), self._weights, self._spreads
        for _ in range(3 if len(gap) else 0):
            errors, spreads = self._errors(target, design), self._spread(traits, self._spreads)
            robust = (FREEDOM + 2) / (FREEDOM + ((errors / spreads) ** 2).sum(axis=1, keepdims=True))
            scale = np.sqrt(robust) / spreads
            rows = np.vstack([design.real * scale[:, :1], design.imag * scale[:, 1:]])
            wanted = np.concatenate([target.real * scale[:, 0], target.imag * scale[:, 1]])
            self._weights = np.linalg.solve(
                rows.T @ rows + _PRIOR_CUTS * np.eye(len(first_weights)),
                rows.T @ wanted + _PRIOR_CUTS * first_weights,
            )
            problem = traits, self._errors(target, design), first_spreads
            self._spreads = minimize(
                self._cost, self._spreads.ravel(), problem, "L-BFGS-B", jac=True, options={"maxiter": 30}
            ).x.reshape(-1, 2)

    def surprise(self, target: Array, predictors: Array, traits: Array, gap: Array) -> tuple[Array, Array]:
        spreads = self._spread(traits, self._spreads)
        return ((self._errors(target, _by_gap(predictors, gap)) / spreads) ** 2).sum(axis=1), np.log(
            spreads
        ).sum(axis=1)

    def _errors(self, target: Array, design: Array) -> Array:
        error = target - design @ self._weights
        return np.column_stack([error.real, error.imag])

    @staticmethod
    def _spread(traits: Array, weights: Array) -> Array:
        return _LEAST_SPREAD + np.exp(np.minimum(traits @ weights, 6))

    def _cost(self, flat: Array, traits: Array, errors: Array, prior: Array) -> tuple[float, Array]:
        weights = flat.reshape(-1, 2)
        spreads = self._spread(traits, weights)
        squared = (errors / spreads) ** 2
        total = squared.sum(axis=1, keepdims=True)
        cost = np.log(spreads).sum() + (FREEDOM / 2 + 1) * np.log1p(total / FREEDOM).sum()
        slope = traits.T @ ((1 - (FREEDOM + 2) * squared / (FREEDOM + total)) * (1 - _LEAST_SPREAD / spreads))
        return cost + _PRIOR_CUTS * ((weights - prior) ** 2).sum() / 2, (
            slope + _PRIOR_CUTS * (weights - prior)
        ).ravel()


def _by_gap(predictors: Array, gap: Array) -> Array:
    shares = np.column_stack([np.interp(np.log(gap), _KNOTS, knot) for knot in np.eye(len(_KNOTS))])
    return (shares[:, :, None] * predictors[:, None]).reshape(len(gap), len(_KNOTS) * predictors.shape[1])
