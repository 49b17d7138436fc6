"""What a crowd leaves open to each walker, and what a sensor lets us see of it, from the paths alone.

A step is closed if it comes too near someone, who finishes their present step and then stands. How near is
too near is estimated.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr

from sim.common.kernels import Array, kernel
from sim.dynamics.logit_features import FLOW_RANGE
from sim.dynamics.model import Walkers, unit_vectors
from sim.world.site import Site, inside

_NEAR = 0.8  # No step is closed by someone who stays farther off, m.
_MOST_UNSEEN = 0.25  # Of a walker's field of view.
_CLOSED = 0.002  # Weight left to a closed step.
_SOFTNESS = (0.001, 0.2)  # m
_DOUBTFUL = 2.5  # Standard errors of time within which it is unknown who decided first.
_X, _Y, _VX, _VY, _LASTS = range(5)


@dataclass(frozen=True)
class Room:
    """The distance that people keep, and how blurred it is by errors and by differences among them, m."""

    radius: float = 0.0
    softness: float = _SOFTNESS[0]

    def weights(self, clearance: Array) -> Array:
        """With a little left to a closed step, since now and then someone squeezes past."""
        return _CLOSED + (1 - _CLOSED) * expit((clearance - self.radius) / self.softness)

    def log_open(self, clearance: Array) -> Array:
        """With nothing left, or a steep term would seem weak when the steps that it favours are closed."""
        probabilities = expit((clearance - self.radius) / self.softness)
        return np.where(probabilities > _CLOSED, np.log(np.maximum(probabilities, _CLOSED)), -np.inf)

    @classmethod
    def likeliest(cls, clearance: Array, probabilities: Array, chosen: Array, start: "Room | None") -> "Room":
        """From each alternative's clearance, and its probability if all were open, both (n, k)."""
        near = (clearance < _NEAR).any(axis=1)
        clearance, probabilities, taken = (
            clearance[near],
            probabilities[near],
            (np.arange(near.sum()), chosen[near]),
        )

        def cost(values: Array) -> float:
            weights = cls(values[0], np.exp(values[1])).weights(clearance)
            return float(np.log((weights * probabilities).sum(axis=1) / weights[taken] + 1e-300).sum())

        if start:
            first = np.array([start.radius, np.log(start.softness)])
        else:
            first = min((np.array([radius, np.log(0.02)]) for radius in np.arange(0, _NEAR, 0.05)), key=cost)
        simplex = np.vstack([first, first + np.diag([np.exp(first[1]), 0.5])])
        options = {"initial_simplex": simplex, "xatol": 1.0, "fatol": 0.05}
        bounds = [(0, _NEAR), np.log(_SOFTNESS)]
        radius, softness = minimize(cost, first, method="Nelder-Mead", bounds=bounds, options=options).x
        return cls(float(radius), float(np.exp(softness)))


@dataclass(frozen=True)
class Obstacles:
    """For the decision at the end of each step, the people nearby as rows of x, y, velocity and duration."""

    step: float
    rows: Array
    walker: Array  # The step of each row, in order.
    rival: Array  # Where it is unknown who decided first, the step at whose end the other did; or -1.
    lead: Array  # The prior log-odds that the other was first.

    @classmethod
    def of(cls, walkers: Walkers, ends: Array, step: float, presence: Array, doubt: float) -> "Obstacles":
        """The arguments are those of `Passing`, and the standard error of the time between two decisions."""
        order, window = np.argsort(ends, kind="stable"), min(_DOUBTFUL * doubt, step / 4)
        ranges = np.searchsorted(ends[order], ends[:, None] + [window, step + window])
        states = np.column_stack([walkers.position, walkers.velocity, ends, *presence])
        walker, other = _pairs(states, walkers.person, order, ranges, step)
        lasts = ends[other] - ends[walker]
        velocity = walkers.velocity[other]
        rows = np.column_stack([walkers.position[other] - velocity * lasts[:, None], velocity, lasts])
        early = (step - lasts) / doubt
        rival = np.where(lasts > step - window, other - 1, -1)
        return cls(step, rows, walker, rival, log_ndtr(early) - log_ndtr(-early))

    def clearance(self, steps: Array, positions: Array, velocity: Array) -> Array:
        """(n, k): how near each velocity (n, k, 2) brings a walker to anyone whom they are approaching."""
        ranges = np.searchsorted(self.walker, steps[:, None] + [0, 1])
        return _clearance(self.rows, ranges, np.ascontiguousarray(positions), velocity, self.step)

    def ordered(
        self,
        positions: Array,
        velocity: Array,
        probabilities: Array,
        chosen: Array,
        room: Room,
        rng: np.random.Generator,
    ) -> "Obstacles":
        """With each doubt drawn from its posterior. The arrays have a row for each step, and -1 is no choice.

        To whoever decides first, the other is standing.
        """
        pairs = np.flatnonzero(self.rival >= 0)
        walker, rival, rows = self.walker[pairs], self.rival[pairs], self.rows.copy()
        standing, own = self.rows[pairs] * [1, 1, 0, 0, 0], np.arange(len(pairs))
        likelihoods = []
        for others in (self.rows[pairs], standing):
            ranges = own[:, None] + [0, 1]
            weights = room.weights(_clearance(others, ranges, positions[walker], velocity[walker], self.step))
            likelihoods.append(
                weights[own, chosen[walker]] / ((weights * probabilities[walker]).sum(axis=1) + 1e-9)
            )
        log_ratio = np.log(likelihoods[0] / likelihoods[1]) * (chosen[walker] >= 0)
        side = np.where(walker < rival, 1.0, -1.0)
        keys = np.minimum(walker, rival) * len(chosen) + np.maximum(walker, rival)
        pair = np.unique(keys, return_inverse=True)[1]
        log_odds = np.bincount(pair, side * (log_ratio + self.lead[pairs] / np.bincount(pair)[pair]))
        is_first = side * (log_odds + rng.logistic(size=len(log_odds)))[pair] < 0
        rows[pairs[is_first]] = standing[is_first]
        return replace(self, rows=rows)


@kernel
def _pairs(states: Array, person: Array, order: Array, ranges: Array, step: float) -> tuple[Array, Array]:
    walkers, others = [0][:0], [0][:0]
    for walker, (x, y, vx, vy, time, _, _) in enumerate(states):
        reach = _NEAR + 1.5 * step * np.hypot(vx, vy)
        for other in order[ranges[walker, 0] : ranges[walker, 1]]:
            own = states[other]
            is_near = (own[0] - x) ** 2 + (own[1] - y) ** 2 < (
                reach + step * (abs(own[2]) + abs(own[3]))
            ) ** 2
            if is_near and person[other] != person[walker] and own[5] <= time <= own[6]:
                walkers.append(walker)
                others.append(other)
    return np.array(walkers), np.array(others)


@kernel
def _clearance(rows: Array, ranges: Array, positions: Array, velocity: Array, step: float) -> Array:
    found = np.full(velocity.shape[:2], np.inf)
    for walker in range(len(found)):
        for row in rows[ranges[walker, 0] : ranges[walker, 1]]:
            x, y, both = (
                row[_X] - positions[walker, 0],
                row[_Y] - positions[walker, 1],
                min(row[_LASTS], step),
            )
            for option in range(velocity.shape[1]):
                ux, uy = velocity[walker, option, 0], velocity[walker, option, 1]
                vx, vy = row[_VX] - ux, row[_VY] - uy
                nearest = min(
                    _nearest(x, y, vx, vy, both),
                    _nearest(x + vx * both, y + vy * both, -ux, -uy, step - both),
                )
                if nearest < x * x + y * y - 1e-9:
                    found[walker, option] = min(found[walker, option], nearest)
    return np.sqrt(found)


@kernel
def _nearest(x: float, y: float, vx: float, vy: float, duration: float) -> float:
    when = min(duration, max(0.0, -(x * vx + y * vy) / (vx * vx + vy * vy + 1e-300)))
    return (x + vx * when) ** 2 + (y + vy * when) ** 2


def looks_beyond(site: Site, walkers: Walkers, step: float) -> Array:
    """Whether much of the floor ahead is outside the tracking area, so that the people on it are unknown."""
    directions = unit_vectors(walkers.heading[:, None] + np.radians([-60, -30, 0, 30, 60]))
    ranges = FLOW_RANGE * step * walkers.speed[:, None] * np.sqrt([1 / 6, 3 / 6, 5 / 6])
    ahead = walkers.position[:, None, None] + ranges[:, :, None, None] * directions[:, None]
    unseen = inside(site.free_floor(), ahead) & ~inside(site.tracked_floor(), ahead)
    return unseen.mean(axis=(1, 2)) > _MOST_UNSEEN
