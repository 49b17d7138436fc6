"""Which steps a noisy path is made of: a mixture Kalman filter (Chen and Liu 2000) over the choices.

Points of the floor are complex numbers, so a choice multiplies the last step d by a constant c:

    d' = c d + jitter        x' = x + d' + drift        y' = x' + noise

Given the choices this is linear and Gaussian. `drift` stands for a tracker's slowly changing error, and
`jitter` for real steps being spread within their class. A last branch, c = 0 with a wide jitter, takes the
first step of a path and any that no choice explains.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from sim.common.kernels import Array, kernel
from sim.dynamics.step_choice import Fan

_DRAWS = 200  # Those that fall on one branch are merged, so few distinct ones remain.
_ANY_STEP = 0.6  # Spread of a step that no choice explains, m.
_LEAST_NOISE = 1e-3  # m

State = tuple[complex, complex, float, complex, float]  # x, d, and their covariance xx, xd, dd.


@dataclass(frozen=True)
class NoisyPaths:
    """`runs` bounds each path's rows. A row's branch is that of the step which leaves it."""

    seen: Array
    runs: Array
    factors: Array

    @classmethod
    def of(cls, positions: Array, runs: Array, fan: Fan) -> "NoisyPaths":
        return cls(positions[:, 0] + 1j * positions[:, 1], runs, np.append(fan.complex_factors(), 0))

    def draw(self, prior: Array, spreads: Array, rng: np.random.Generator) -> Array:
        """Branches from their posterior. `spreads` are those of noise, drift and jitter along an axis, m."""
        return _draw(
            self.seen, self.runs, self.factors, np.log(prior), spreads**2, rng.random(len(self.seen))
        )

    def follow(self, branches: Array, spreads: Array) -> tuple[Array, Array, float]:
        """Each row's position and last step, and the log likelihood, given the branches."""
        states, log_likelihood = _follow(self.seen, self.runs, self.factors, branches, spreads**2)
        return *(np.column_stack([column.real, column.imag]) for column in states), log_likelihood  # type: ignore[return-value]

    def likeliest_spreads(self, branches: Array, start: Array, free: Array) -> Array:
        def spreads(logs: Array) -> Array:
            return np.where(free, np.exp(logs), start)

        def cost(logs: Array) -> float:
            return -_follow(self.seen, self.runs, self.factors, branches, spreads(logs) ** 2)[1]

        bounds = [(np.log(_LEAST_NOISE), 0.0)] * len(start)
        return spreads(
            minimize(cost, np.log(np.clip(start, _LEAST_NOISE, 1)), bounds=bounds, options={"maxiter": 8}).x
        )


@kernel
def _stepped(state: State, factor: complex, seen: complex, variances: Array) -> tuple[State, float]:
    """Predict and update. Returns the new state and the log density of what was seen."""
    x, d, xx, xd, dd = state
    d = factor * d
    dd = (factor.real**2 + factor.imag**2) * dd + (variances[2] if factor != 0 else _ANY_STEP**2)
    xd = xd * factor.conjugate()
    x, xx, xd = x + d, xx + 2 * xd.real + dd + variances[1], xd + dd
    surprise, spread = seen - x, xx + variances[0]
    log_density = -(surprise.real**2 + surprise.imag**2) / (2 * spread) - np.log(2 * np.pi * spread)
    x, d, kept = (
        x + surprise * (xx / spread),
        d + xd.conjugate() * surprise * (1 / spread),
        variances[0] / spread,
    )
    return (x, d, xx * kept, xd * kept, dd - (xd.real**2 + xd.imag**2) / spread), log_density


@kernel
def _follow(
    seen: Array, runs: Array, factors: Array, branches: Array, variances: Array
) -> tuple[Array, float]:
    states, total = np.zeros((2, len(seen)), np.complex128), 0.0
    for run in range(len(runs) - 1):
        state = (seen[runs[run]], 0j, variances[0], 0j, 0.0)
        states[0, runs[run]] = state[0]
        for row in range(runs[run] + 1, runs[run + 1]):
            state, log_density = _stepped(state, factors[branches[row - 1]], seen[row], variances)
            states[0, row], states[1, row], total = state[0], state[1], total + log_density
    return states, total


@kernel
def _draw(seen: Array, runs: Array, factors: Array, log_prior: Array, variances: Array, luck: Array) -> Array:
    count = len(factors)
    branches, odds, weights = np.full(len(seen), count - 1), np.empty(_DRAWS * count), np.zeros(_DRAWS)
    for run in range(len(runs) - 1):
        first, last = runs[run], runs[run + 1] - 1
        states, weights[0] = [(seen[first], 0j, variances[0], 0j, 0.0)], 1.0
        origins = np.zeros((last - first, _DRAWS), np.int32)
        for row in range(first, last):
            size = len(states) * count
            for place in range(size):
                log_density = _stepped(
                    states[place // count], factors[place % count], seen[row + 1], variances
                )[1]
                odds[place] = log_density + log_prior[row, place % count]
            best = odds[:size].max()
            for place in range(size):
                odds[place] = weights[place // count] * np.exp(odds[place] - best)
            scale, reached, survivors = _DRAWS / odds[:size].sum(), luck[row], states[:0]
            for place in range(size):
                copies = int(reached + odds[place] * scale) - int(reached)
                reached += odds[place] * scale
                if copies and len(survivors) < _DRAWS:
                    origins[row - first, len(survivors)], weights[len(survivors)] = place, copies
                    survivors.append(
                        _stepped(states[place // count], factors[place % count], seen[row + 1], variances)[0]
                    )
            states = survivors
        totals = np.cumsum(weights[: len(states)])
        chosen = np.searchsorted(totals, luck[last] * totals[-1])
        for row in range(last - 1, first - 1, -1):
            chosen, branches[row] = divmod(origins[row - first, chosen], count)
    return branches
