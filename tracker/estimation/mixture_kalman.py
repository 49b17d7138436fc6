"""Which steps a noisy path is made of: a mixture Kalman filter (Chen and Liu 2000) over the choices.

Points of the floor are complex numbers, so a choice multiplies the last step d by a constant c:

    d' = c d + jitter        x' = x + d' + drift        row = x' + share × d' + noise

Given the choices this is linear and Gaussian. `jitter` stands for real steps being spread within their class.
A tracker's error has a part that changes slowly, the `drift`, and parts that the rows of one step have in
common, an `offset` and a `tilt`. A last branch, c = 0 with a wide jitter, takes the first step of a path and
any that no choice explains.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from sim.common.kernels import Array, kernel

# The noise levels, each a standard deviation along an axis, m.
NOISE, DRIFT, JITTER, OFFSET, TILT = range(5)
LEAST_NOISE = 2e-4
_NEGLIGIBLE = 25.0  # Of log density, below the best.
_FLAT = 1e-6  # A relative gain in log density that ends the search for the noise levels.
_ANY_STEP = 0.6  # Spread of a step that no choice explains, m.

State = tuple[complex, complex, float, complex, float]  # x, d, and their covariance xx, xd, dd.
Density = tuple[float, float]  # A factor, and the logarithm of the rest, since logarithms are slow.
# From the particles' last steps, and their x and d (n, 2), to the probabilities (n, branches) of the next.
Prior = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class NoisyPaths:
    lines: Array  # Through each step's rows.
    bounds: Array  # Of each path's steps.
    factors: Array  # Of the branches.

    def log_densities(self, branches: Array, levels: Array) -> Array:
        """Of each step's rows, given the branches and the rows before."""
        return _follow(self.lines, self.bounds, self.factors[branches], levels**2, False)[1]

    def means(self, branches: Array, levels: Array) -> Array:
        """(2, steps, 2): x and d at the end of each step, given the rows so far and given all of them."""
        return _follow(self.lines, self.bounds, self.factors[branches], levels**2, True)[0]

    def likeliest_levels(self, branches: Array, start: Array, free: Array) -> Array:
        def levels(logs: Array) -> Array:
            found = start.copy()
            found[free] = np.exp(logs)
            return found

        def cost(logs: Array) -> float:
            return -float(self.log_densities(branches, levels(logs)).mean())

        first, bounds = (
            np.log(np.clip(start[free], LEAST_NOISE, 1)),
            [(np.log(LEAST_NOISE), 0.0)] * free.sum(),
        )
        return levels(
            minimize(cost, first, bounds=bounds, options={"maxiter": 12, "eps": 1e-5, "ftol": _FLAT}).x
        )

    def draw(
        self, prior: Prior, levels: Array, count: int, particles: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """(count, steps) branches from their posterior, and each step's log density with them summed out.

        All paths advance together, so that the prior is asked for many particles at once. Those that fall on
        one branch are merged, so few distinct ones remain.
        """
        order = np.argsort(-np.diff(self.bounds), kind="stable")
        firsts, lengths, last = self.bounds[order], np.diff(self.bounds)[order], len(self.factors) - 1
        states = np.zeros((len(order), 5), complex)
        states[:, 0], states[:, 2] = self.lines["middle"][firsts], 1
        weights, starts, logs = np.ones(len(order)), np.arange(len(order) + 1), np.zeros(len(self.lines))
        history = []
        for depth in range(lengths.max(initial=0)):
            steps = firsts[lengths > depth] + depth
            starts = starts[: len(steps) + 1]
            if depth:
                probabilities = prior(np.repeat(steps - 1, np.diff(starts)), states[: starts[-1], :2])
            else:
                probabilities = np.tile(np.eye(last + 1)[last], (len(steps), 1))
            states, weights, starts, origins, logs[steps] = _branch(
                states,
                weights,
                starts,
                probabilities,
                self.lines[steps],
                self.factors,
                levels**2,
                rng.random(len(steps)),
                particles,
            )
            history.append((steps, origins, weights))
        branches, chosen = np.empty((count, len(self.lines)), np.int64), np.empty((count, 0), np.int64)
        for steps, origins, weights in reversed(history):
            ending = np.arange(chosen.shape[1], len(steps))
            positions = particles * ending + rng.integers(particles, size=(count, len(ending)))
            chosen = np.hstack([chosen, np.searchsorted(np.cumsum(weights), positions, "right")])
            chosen, branches[:, steps] = np.divmod(origins[chosen], last + 1)
        return branches, logs


@kernel
def _predicted(state: State, factor: complex, variances: Array) -> State:
    x, d, xx, xd, dd = state
    d, xd = factor * d, xd * factor.conjugate()
    dd = (factor.real**2 + factor.imag**2) * dd + (variances[JITTER] if factor != 0 else _ANY_STEP**2)
    return x + d, d, xx + 2 * xd.real + dd + variances[DRIFT], xd + dd, dd


@kernel
def _observed(state: State, a: float, b: float, seen: complex, variance: float) -> tuple[State, Density, Any]:
    """After a x + b d was seen: the state, the density, and the gains and the scaled innovation."""
    x, d, xx, xd, dd = state
    with_x, with_d = a * xx + b * xd, a * xd.conjugate() + b * dd
    inverse, surprise = 1 / ((a * with_x + b * with_d).real + variance), seen - a * x - b * d
    gain_x, gain_d = with_x * inverse, with_d * inverse
    state = (
        x + gain_x * surprise,
        d + gain_d * surprise,
        xx - (gain_x * with_x.conjugate()).real,
        xd - gain_x * with_d.conjugate(),
        dd - (gain_d * with_d.conjugate()).real,
    )
    density = inverse * (0.5 / np.pi), -(surprise.real**2 + surprise.imag**2) * inverse / 2
    return state, density, (gain_x, gain_d, surprise * inverse)


@kernel
def _stepped(state: State, factor: complex, line: Any, variances: Array) -> tuple[State, Density, Any, Any]:
    """The rows count through their mean and their slope, whose white noise is independent."""
    state, total, first, second = _predicted(state, factor, variances), (1.0, 0.0), (0j, 0j, 0j), (0j, 0j, 0j)
    if line.count > 0:
        variance = variances[NOISE] / line.count + variances[OFFSET]
        state, total, first = _observed(state, 1.0, line.share, line.middle, variance)
    if line.count > 1:
        variance = variances[NOISE] / line.spread + variances[TILT]
        state, density, second = _observed(state, 0.0, 1.0, line.slope, variance)
        total = total[0] * density[0], total[1] + density[1]
    return state, total, first, second


@kernel
def _off_line(line: Any, variances: Array) -> float:
    """What the mean and the slope leave of the rows' log density. It is the same for every branch."""
    if line.count < 2:
        return 0.0
    misfit = line.misfit / (2 * variances[NOISE]) + (line.count - 2) * np.log(2 * np.pi * variances[NOISE])
    return -misfit - np.log(line.count * line.spread)


@kernel
def _follow(
    lines: Array, bounds: Array, factors: Array, variances: Array, smooths: bool
) -> tuple[Array, Array]:
    """The smoother is de Jong's (1989)."""
    means, logs = np.zeros((2, len(lines) * smooths, 2), np.complex128), np.empty(len(lines))
    for path in range(len(bounds) - 1):
        state = (lines[bounds[path]].middle, 0j, 1.0, 0j, 0.0)
        past = [(state, (0j, 0j, 0j), (0j, 0j, 0j))][:0]
        for step in range(bounds[path], bounds[path + 1]):
            state, density, first, second = _stepped(state, factors[step], lines[step], variances)
            logs[step] = np.log(density[0]) + density[1] + _off_line(lines[step], variances)
            if smooths:
                past.append((state, first, second))
        pull_x = pull_d = 0j
        for position in range(len(past) - 1, -1, -1):
            step, ((x, d, xx, xd, dd), first, second) = bounds[path] + position, past[position]
            means[0, step, 0], means[0, step, 1] = x, d
            means[1, step, 0] = x + xx * pull_x + xd * pull_d
            means[1, step, 1] = d + xd.conjugate() * pull_x + dd * pull_d
            pull_d += second[2] - second[0].conjugate() * pull_x - second[1].conjugate() * pull_d
            pull = first[2] - first[0].conjugate() * pull_x - first[1].conjugate() * pull_d
            pull_x, pull_d = pull_x + pull, pull_d + lines[step].share * pull
            pull_d = factors[step].conjugate() * (pull_x + pull_d)
    return means, logs


@kernel
def _state_of(row: Array) -> State:
    return row[0], row[1], row[2].real, row[3], row[4].real


@kernel
def _branch(
    states: Array,
    weights: Array,
    starts: Array,
    probabilities: Array,
    lines: Array,
    factors: Array,
    variances: Array,
    uniforms: Array,
    particles: int,
) -> tuple[Array, Array, Array, Array, Array]:
    """One step of each path, with systematic resampling. An origin is a parent × branches + a branch."""
    most, count, size = len(lines) * particles, len(factors), np.int64(0)
    children, copies, origins = np.empty((most, 5), np.complex128), np.empty(most), np.empty(most, np.int64)
    bounds, logs = np.zeros(len(starts), np.int64), np.empty(len(lines))
    odds, exponents = np.empty(particles * count), np.empty(particles * count)
    for path in range(len(lines)):
        first, line = starts[path], lines[path]
        own = odds[: (starts[path + 1] - first) * count]
        for parent in range(first, starts[path + 1]):
            state = _state_of(states[parent])
            for branch in range(count):
                position, (factor, log) = (
                    (parent - first) * count + branch,
                    _stepped(state, factors[branch], line, variances)[1],
                )
                own[position] = weights[parent] * probabilities[parent, branch] * factor
                exponents[position] = log if own[position] > 0 else -np.inf
        best = exponents[: len(own)].max()
        for position in range(len(own)):
            own[position] *= (
                np.exp(exponents[position] - best) if exponents[position] > best - _NEGLIGIBLE else 0.0
            )
        total, reached, taken = own.sum(), uniforms[path], np.int64(0)
        logs[path] = (
            best + np.log(total / weights[first : starts[path + 1]].sum()) + _off_line(line, variances)
        )
        for position in range(len(own)):
            reached += own[position] * particles / total
            new = min(int(reached), particles) - taken
            if new > 0:
                parent, branch = first + position // count, position % count
                x, d, xx, xd, dd = _stepped(_state_of(states[parent]), factors[branch], line, variances)[0]
                children[size, 0], children[size, 1], children[size, 2] = x, d, xx
                children[size, 3], children[size, 4] = xd, dd
                copies[size], origins[size], taken, size = (
                    new,
                    first * count + position,
                    taken + new,
                    size + 1,
                )
        copies[size - 1] += particles - taken  # Against rounding.
        bounds[path + 1] = size
    return children[:size], copies[:size].copy(), bounds, origins[:size].copy(), logs
