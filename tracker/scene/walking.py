"""How steadily people walk at a place, as a mixture of Kalman filters that is fitted to their paths.

The velocity diffuses at one of three rates: calmly, restlessly, or in a sudden manoeuvre. A state is (5, 4):
the covariance of x, y and the velocity, and below it their mean.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from sim.common.kernels import Array, inner_kernel, kernel
from tracker.scene.bearings import NO_BEARINGS, Bearings
from tracker.scene.samples import Samples

MEAN = 4
SPEED_SPREAD = 1.5  # Of a velocity that is unknown, along each axis. Its tails reach a runner's, m/s.
_WALKING = 1.34  # Weidmann's (1993) mean speed, m/s.
_RESTLESS, _RESTLESS_SHARE = 8.0, 0.3  # The second rate against the first, and how often it holds.
_MANOEUVRE = 1.5  # The third, at which a walker can stop or turn within a second, m²/s³.
_FREEDOM = 8.0  # Of a measurement's Student t.
_HORIZON, _HEAD = 4.0, 1.6  # The longest prediction that is fitted, and the stretch that it must foresee, s.
_STANDING = 0.5  # At this speed the pull to a destination counts half, m/s.
_PRIOR = 1.5  # Standard deviation of the logarithm of each parameter.


@dataclass(frozen=True)
class Walking:
    push: float = 0.02  # Calm diffusion of a walker's velocity, m²/s³.
    standing: float = 0.3  # The same for someone who stands, as a share of that.
    sway: float = 0.002  # Diffusion of the position, m²/s.
    manoeuvres: float = 0.03  # A second.
    noise: float = 1.0  # Factor on the stated variance of a measurement.
    drift: float = 0.2  # The share of that variance by which a lasting error diffuses, a second.
    turning: float = 0.3  # The rate at which the heading relaxes to the `bearings`, a second.
    pacing: float = 0.1  # The same for the speed.
    bearings: Bearings = field(default=NO_BEARINGS, compare=False, repr=False)

    @property
    def acceleration(self) -> float:
        """The root of a walker's mean diffusion of velocity, m/s^1.5."""
        usual = self.push * (1 + _RESTLESS_SHARE * (_RESTLESS - 1)) + self.sway
        return float(np.sqrt(usual + min(self.manoeuvres, 1) * _MANOEUVRE))

    def filtered(self, samples: Samples, count: int | None = None) -> Array:
        """The state after each of the first `count` samples, from its path's past."""
        return _filtered(self._model(), *(part[:count] for part in _parts(samples)))

    def advanced(
        self, samples: Samples, states: Array, times: Array, pairs: tuple[Array, Array, Array]
    ) -> tuple[Array, Array]:
        """How densely some states at their `times` predict stretches of samples, and the states after those.

        `pairs` holds the index of a state, and the first sample and the length of a stretch.
        """
        return _advanced(self._model(), *_parts(samples)[:3], states, times, *pairs)

    def fitted(self, samples: Samples, most: int, steps: int) -> "Walking":
        """Some `steps` nearer to the values that best predict across gaps in the first `most` samples."""
        count = min(len(samples), most)
        rows = np.arange(count)
        lasts = np.minimum(np.flatnonzero(samples.is_last)[np.cumsum(samples.is_first)[rows] - 1], count - 1)
        # The golden ratio spreads the gaps evenly over a logarithmic scale.
        later = rows + ((1 + _HORIZON / samples.tick) ** (rows * 0.618034 % 1)).astype(int)
        rows, later = rows[kept := later <= lasts], later[kept]
        pairs = rows, later, np.minimum(lasts[kept] - later + 1, head_of(samples))
        names = _NAMES if self.bearings.turns.size else _NAMES[:-2]
        usual, repeats = np.log(Walking()._model()[0][: len(names)]), _HORIZON / samples.tick + 1

        def at(logs: Array) -> "Walking":
            return replace(self, **dict(zip(names, np.exp(logs).tolist(), strict=True)))

        def cost(logs: Array) -> float:
            model = at(logs)
            densities, _ = model.advanced(samples, model.filtered(samples, count), samples.times, pairs)
            prior = (((logs - usual) / _PRIOR) ** 2).sum() / 2
            return (prior - np.log(densities + 1e-30).sum() / repeats) / (1 + len(rows) / repeats)

        bounds = np.column_stack([usual - 4 * _PRIOR, usual + 4 * _PRIOR])
        options = {"maxiter": steps, "maxls": 3, "ftol": 1e-3, "eps": 1e-4}
        start = np.log(self._model()[0][: len(names)])
        return at(minimize(cost, start, method="L-BFGS-B", bounds=bounds, options=options).x)

    def _model(self) -> tuple[Array, Array, Array]:
        return np.array([getattr(self, name) for name in _NAMES]), *self.bearings


_NAMES = [one.name for one in fields(Walking)][:-1]


def head_of(samples: Samples) -> int:
    """How many samples show where a path is heading."""
    return max(2, round(_HEAD / samples.tick))


def _parts(samples: Samples) -> tuple[Array, Array, Array, Array]:
    return samples.times, samples.positions, samples.noises, samples.is_first


@kernel
def _filtered(model: Any, times: Array, positions: Array, noises: Array, is_first: Array) -> Array:
    states, spare = np.zeros((len(times), 5, 4)), np.empty((5, 4))
    for row in range(len(times)):
        state = states[row]
        if is_first[row]:
            for a in range(2):
                state[MEAN, a], state[a + 2, a + 2] = positions[row, a], SPEED_SPREAD**2
                state[a, 0], state[a, 1] = model[0][4] * noises[row, a, 0], model[0][4] * noises[row, a, 1]
        else:
            _follow(model, times, positions, noises, states[row - 1], times[row - 1], row, 1, state, spare)
    return states


@kernel
def _advanced(
    model: Any,
    times: Array,
    positions: Array,
    noises: Array,
    states: Array,
    since: Array,
    sources: Array,
    firsts: Array,
    counts: Array,
) -> tuple[Array, Array]:
    densities, after, spare = np.empty(len(sources)), np.zeros((len(sources), 5, 4)), np.empty((5, 4))
    for k, own in enumerate(sources):
        densities[k] = _follow(
            model, times, positions, noises, states[own], since[own], firsts[k], counts[k], after[k], spare
        )
    return densities, after


@inner_kernel
def _follow(
    whole: Any,
    times: Array,
    positions: Array,
    noises: Array,
    start: Array,
    since: float,
    first: int,
    count: int,
    merged: Array,
    state: Array,
) -> float:
    """Run each rate over a stretch, and merge the results into the zeroed `merged` by their moments."""
    model, grid, turns = whole
    pace = min(1.0, np.hypot(start[MEAN, 2], start[MEAN, 3]) / _WALKING)
    calm, total = model[1] + (1 - model[1]) * pace, 0.0
    sudden = 1 - np.exp(-model[3] * calm * (times[first + count - 1] - since)) if count else 0.0
    for mode in range(3):
        push = _MANOEUVRE if mode == 2 else model[0] * calm * (_RESTLESS if mode else 1.0)
        weight = sudden if mode == 2 else (1 - sudden) * (_RESTLESS_SHARE if mode else 1 - _RESTLESS_SHARE)
        for a in range(5):
            for b in range(4):
                state[a, b] = start[a, b]
        time = since
        for row in range(first, first + count):
            dt = max(times[row] - time, 0.0)
            if len(turns) and mode < 2:
                _steer(state, model[6] * dt, model[7] * dt, grid, turns)
            _predict(state, dt, push, model[2] * calm, noises[row], model[5])
            weight *= _update(state, positions[row], noises[row], model[4])
            time = times[row]
        total += (weight := weight + 1e-300)
        share = weight / total
        for a in range(4):
            for b in range(4):
                apart = (state[MEAN, a] - merged[MEAN, a]) * (state[MEAN, b] - merged[MEAN, b])
                merged[a, b] = (1 - share) * (merged[a, b] + share * apart) + share * state[a, b]
        for a in range(4):
            merged[MEAN, a] += share * (state[MEAN, a] - merged[MEAN, a])
    return total


@inner_kernel
def _steer(state: Array, turning: float, pacing: float, grid: Array, turns: Array) -> None:
    """Relax the velocity to the bearings, over so many time constants. Its errors shrink with it."""
    speed, heading = np.hypot(state[MEAN, 2], state[MEAN, 3]), np.arctan2(state[MEAN, 3], state[MEAN, 2])
    column = min(max(int((state[MEAN, 0] - grid[0]) / grid[2]), 0), turns.shape[0] - 1)
    row = min(max(int((state[MEAN, 1] - grid[1]) / grid[2]), 0), turns.shape[1] - 1)
    sectors, walks = turns.shape[2], speed**4 / (speed**4 + _STANDING**4)
    at = (heading / (2 * np.pi) + 1) * sectors
    low, high = turns[column, row, int(at) % sectors], turns[column, row, (int(at) + 1) % sectors]
    turned, along = walks * turning / (1 + turning), walks * pacing / (1 + pacing)
    across = turned * min(max((low - high) * sectors / (2 * np.pi), 0.0), 1.0)
    x, y = np.cos(heading), np.sin(heading)
    xx, xy, yy = (
        1 - along * x * x - across * y * y,
        (across - along) * x * y,
        1 - along * y * y - across * x * x,
    )
    for k in range(4):
        state[2, k], state[3, k] = xx * state[2, k] + xy * state[3, k], xy * state[2, k] + yy * state[3, k]
    for k in range(4):
        state[k, 2], state[k, 3] = xx * state[k, 2] + xy * state[k, 3], xy * state[k, 2] + yy * state[k, 3]
    speed, heading = speed + along * (grid[3] - speed), heading + turned * (low + (high - low) * (at % 1))
    state[MEAN, 2], state[MEAN, 3] = speed * np.cos(heading), speed * np.sin(heading)


@inner_kernel
def _predict(state: Array, dt: float, push: float, sway: float, noise: Array, drift: float) -> None:
    for a in range(2):
        for b in range(4):
            state[a, b] += dt * state[a + 2, b]
    for a in range(2):
        for b in range(5):
            state[b, a] += dt * state[b, a + 2]
    for a in range(2):
        state[a, a] += push * dt**3 / 3 + sway * dt
        state[a, a + 2] += push * dt**2 / 2
        state[a + 2, a] += push * dt**2 / 2
        state[a + 2, a + 2] += push * dt
        for b in range(2):
            state[a, b] += drift * noise[a, b] * dt


@inner_kernel
def _update(state: Array, position: Array, noise: Array, factor: float) -> float:
    """Returns the measurement's density."""
    x, y = position[0] - state[MEAN, 0], position[1] - state[MEAN, 1]
    xx, xy = state[0, 0] + factor * noise[0, 0], state[0, 1] + factor * noise[0, 1]
    yy = state[1, 1] + factor * noise[1, 1]
    inverse = 1 / (xx * yy - xy * xy)
    across = (state[0, 0], state[0, 1], state[0, 2], state[0, 3])
    along = (state[1, 0], state[1, 1], state[1, 2], state[1, 3])
    for a in range(4):
        by_x, by_y = (across[a] * yy - along[a] * xy) * inverse, (along[a] * xx - across[a] * xy) * inverse
        state[MEAN, a] += by_x * x + by_y * y
        for b in range(4):
            state[a, b] -= by_x * across[b] + by_y * along[b]
    tail = 1 / (1 + (yy * x * x - 2 * xy * x * y + xx * y * y) * inverse / _FREEDOM)
    return tail**5 * np.sqrt(inverse) / (2 * np.pi)  # The power is half the freedom, and 1.
