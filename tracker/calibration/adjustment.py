"""Bundle adjustment of the devices and the walkers together (Triggs et al. 2000).

The unknowns are each device's placement, and each meeting's position and height, which the Schur complement
takes out. Scanners of one sensor share its delay.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from sim.common.kernels import Array
from sim.world.people import USUAL_HEIGHT
from tracker.calibration.meetings import Meetings, meetings_of
from tracker.calibration.walkers import TICK, Placement, Walkers
from tracker.core.device import Device, as_complex, as_points

POSE, DELAY = slice(0, 3), 3  # Among a placement's values.
_SLACKS, _STEPS = (0.3, 0.15, 0.08, 0.05), 4  # Of each round of matching, m, and the steps that follow it.
_VAGUE = np.array([3.0, 3.0, 1.0, 1.0])  # How far a pose and a delay may be from where a step finds them.
_INSTALLED = np.array([0.04, 0.04, *np.radians([0.5, 0.7, 0.7]), 0.04])  # Of a pose's values, m or radians.
RIGHT = 20.0  # A stated pose with a greater `surprise` is wrong.
_BODY = np.array([3.0, 3.0, 0.12])  # The same for a meeting, m.
_ALIKE = 2.0  # Errors of one track are alike for so long, s.
_OUTLIER = 2.0  # Standard deviations.
_PRESUMED, _LEAST_VARIANCE = 30, 0.1  # The stated errors count as so many residuals, and may shrink so far.
_NUDGE = 1e-4


@dataclass(frozen=True)
class Adjusted:
    placements: list[Placement]
    covariances: list[Array]  # Of each placement's values.
    people: list[int]  # Each device's tracks that another confirms.


def adjusted(
    every: Sequence[Walkers],
    placements: Sequence[Placement],
    held: Sequence[Array],
    *,
    trusts_poses: bool = False,
    rounds: int = len(_SLACKS),
) -> Adjusted:
    """`held` marks, for each device, the values that stay as they are.

    With `trusts_poses`, each stated pose is taken to be either nearly right or far off.
    """
    placements, spread = list(placements), _free_columns(every, held)
    starts = np.cumsum([0, *(len(one.values) for one in placements)])
    for slack in _SLACKS[-rounds:]:
        meetings = meetings_of(every, placements, slack)
        bodies = np.column_stack([as_points(meetings.positions), np.full(len(meetings.times), USUAL_HEIGHT)])
        for _ in range(_STEPS):
            system = _System(every, placements, meetings, bodies, starts)
            priors = [
                _prior(one.device, own, trusts_poses) for one, own in zip(every, placements, strict=True)
            ]
            prior, offsets = np.hstack(priors)
            information = spread.T @ (system.information + np.diag(prior)) @ spread
            covariance = spread @ np.linalg.inv(information) @ spread.T
            step = covariance @ (system.pull - prior * offsets)
            bodies = bodies + system.body_step(step)
            placements = [
                one.with_values(one.values + step[first:last])
                for one, first, last in zip(placements, starts, starts[1:], strict=False)
            ]
    people = [len(np.unique(one.ids[rows])) for one, (rows, _) in zip(every, meetings.members, strict=True)]
    return Adjusted(placements, [covariance[a:b, a:b] for a, b in pairwise(starts)], people)


def surprise(device: Device, placement: Placement) -> float:
    """χ² of the change in a device's pose, against the usual errors of a good installer."""
    pose = device.pose_values
    return (
        float(((placement.values[pose] / _INSTALLED[: len(pose)]) ** 2).sum()) if device.has_pose else np.inf
    )


def _prior(device: Device, placement: Placement, trusts_pose: bool) -> Array:
    """Each value's precision, and how far it is from its prior's middle."""
    precisions, offsets = (
        np.append(_VAGUE, device.extra_errors) ** -2.0,
        np.append(np.zeros(4), placement.extras),
    )
    if trusts_pose and device.has_pose:
        pose = device.pose_values
        weight = max(0.0, 1 - surprise(device, placement) / (3 * RIGHT)) ** 2
        precisions[pose], offsets[pose] = (
            weight / _INSTALLED[: len(pose)] ** 2 + precisions[pose],
            placement.values[pose],
        )
    return np.array([precisions, offsets])


def _free_columns(every: Sequence[Walkers], held: Sequence[Array]) -> Array:
    """(values, unknowns): which values each unknown moves."""
    held_clocks = {one.device.source.name for one, own in zip(every, held, strict=True) if own[DELAY]}
    keys: list[tuple[str, int] | None] = []
    for walkers, own in zip(every, held, strict=True):
        device, sensor = walkers.device, walkers.device.source.name
        for index, is_held in enumerate(own.tolist()):
            if index == DELAY:
                keys.append(None if sensor in held_clocks else (sensor, index))
            else:
                keys.append(
                    None if is_held or (index < DELAY and not device.is_movable) else (device.name, index)
                )
    unknowns = list(dict.fromkeys(key for key in keys if key))
    return np.array([[key == unknown for unknown in unknowns] for key in keys], float).reshape(len(keys), -1)


class _System:
    """The normal equations, with weights that shrink for outliers."""

    def __init__(
        self,
        every: Sequence[Walkers],
        placements: Sequence[Placement],
        meetings: Meetings,
        bodies: Array,
        starts: Array,
    ) -> None:
        size, count = starts[-1], len(bodies)
        self.information, self.pull = np.zeros((size, size)), np.zeros(size)
        own, self._body_pull = np.tile(np.diag(_BODY**-2.0), (count, 1, 1)), np.zeros((count, 3))
        self._body_pull[:, 2] = (USUAL_HEIGHT - bodies[:, 2]) / _BODY[2] ** 2
        crosses, squares, freedom = [], 0.0, -2.0 * count
        for index, (rows, numbers) in enumerate(meetings.members):
            seen = _Seen(every[index], rows, meetings.times[numbers], meetings.velocities[numbers])
            misses, slopes, body_slopes = seen.linearised(placements[index], bodies[numbers])
            squares, freedom = squares + (misses**2).sum(), freedom + np.count_nonzero(misses)
            block = slice(starts[index], starts[index + 1])
            self.information[block, block] = np.einsum("nri,nrj->ij", slopes, slopes, optimize=True)
            self.pull[block] = -np.einsum("nri,nr->i", slopes, misses)
            own[numbers] += body_slopes.mT @ body_slopes
            self._body_pull[numbers] -= np.einsum("nri,nr->ni", body_slopes, misses)
            cross = (body_slopes.mT @ slopes).reshape(-1, slopes.shape[2])
            positions = (3 * numbers[:, None] + np.arange(3)).ravel()
            scatter = sparse.csr_array(
                (np.ones(len(positions)), (positions, np.arange(len(positions)))), (3 * count, len(positions))
            )
            crosses.append(scatter @ sparse.csr_array(cross))
        self._cross = sparse.hstack(crosses, format="csr")
        self._inverse = sparse.bsr_array(
            (np.linalg.inv(own), np.arange(count), np.arange(count + 1)), (3 * count,) * 2, blocksize=(3, 3)
        )
        self.information -= (self._cross.T @ (self._inverse @ self._cross)).toarray()
        self.pull -= self._cross.T @ (self._inverse @ self._body_pull.ravel())
        # The residuals say how large the errors really are. Their weights take about a third off them.
        variance = max(1.5 * (squares + _PRESUMED) / (max(freedom, 0) + _PRESUMED), _LEAST_VARIANCE)
        self.information, self.pull = (
            part * TICK / _ALIKE / variance for part in (self.information, self.pull)
        )

    def body_step(self, step: Array) -> Array:
        moves = (self._inverse @ (self._body_pull.ravel() - self._cross @ step)).reshape(-1, 3)
        return np.clip(moves, [-0.4, -0.4, -0.15], [0.4, 0.4, 0.15])


@dataclass(frozen=True)
class _Seen:
    """One device's part in some meetings."""

    walkers: Walkers
    rows: Array
    times: Array
    velocities: Array

    def residuals(self, placement: Placement, bodies: Array) -> Array:
        later = self.walkers.times[self.rows] + placement.delay - self.times
        own = placement.move.undone(as_complex(bodies) + self.velocities * later)
        there = np.column_stack([own.real, own.imag, bodies[:, 2]])
        return self.walkers.device.residuals(self.walkers.readings[self.rows], there, placement.extras)

    def linearised(self, placement: Placement, bodies: Array) -> tuple[Array, Array, Array]:
        """Weighted residuals (n, r), and their slopes against the placement (n, r, values) and the body."""
        misses, values = self.residuals(placement, bodies), placement.values
        nudged = [
            self.residuals(placement.with_values(values + step), bodies)
            for step in _NUDGE * np.eye(len(values))
        ]
        nudged += [self.residuals(placement, bodies + step) for step in _NUDGE * np.eye(3)]
        roots = 1 / (1 + (misses**2).sum(axis=1, keepdims=True) / (2 * _OUTLIER**2))
        slopes = (np.stack(nudged, axis=-1) - misses[..., None]) * (roots[..., None] / _NUDGE)
        return misses * roots, slopes[..., :-3], slopes[..., -3:]
