"""Which sightings by different devices are of one person at one tick."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.common.matching import best_matching
from tracker.calibration.walkers import TICK, Placement, Walkers
from tracker.core.device import as_complex, as_points

_REACH = 2.0  # m
_GATE = 12.0  # χ²
_VELOCITY_ERROR = 0.3  # m/s


@dataclass(frozen=True)
class Meetings:
    """Each is one person at one tick, whom at least two devices see."""

    times: Array
    positions: Array  # Complex, as the velocities are.
    velocities: Array
    members: list[tuple[Array, Array]]  # For each device, its rows, and the meeting of each.


def meetings_of(every: Sequence[Walkers], placements: Sequence[Placement], slack: float) -> Meetings:
    """`slack` is how far the placements may still be off, m."""
    ticks, means, covariances = np.empty(0, np.int64), np.empty((0, 2)), np.empty((0, 2, 2))
    velocities, members = np.empty(0, complex), {}
    for index in sorted(range(len(every)), key=lambda i: -len(every[i])):
        rows, own_ticks, own, spreads, moving = _placed(every[index], placements[index], slack)
        pairs = _tree(own_ticks, own).sparse_distance_matrix(
            _tree(ticks, means), _REACH, output_type="ndarray"
        )
        new, old = pairs["i"].astype(np.int64), pairs["j"].astype(np.int64)
        misses, joint = own[new] - means[old], np.linalg.inv(spreads[new] + covariances[old])
        squares = np.einsum("ni,nij,nj->n", misses, joint, misses)
        squares += np.abs(moving[new] - velocities[old]) ** 2 / _VELOCITY_ERROR**2 / 2
        chosen = best_matching(new, old, _GATE - squares, (len(own), len(means)))
        new, old, gains = new[chosen], old[chosen], covariances[old[chosen]] @ joint[chosen]
        means[old] += (gains @ misses[chosen, :, None])[..., 0]
        velocities[old] += np.einsum("nii->n", gains) / 2 * (moving[new] - velocities[old])
        covariances[old] -= gains @ covariances[old]
        numbers, is_alone = np.empty(len(own), np.int64), ~np.isin(np.arange(len(own)), new)
        numbers[new], numbers[is_alone] = old, len(means) + np.arange(is_alone.sum())
        members[index] = rows, numbers
        ticks, means, covariances, velocities = (
            np.concatenate([known, part[is_alone]])
            for known, part in zip(
                (ticks, means, covariances, velocities), (own_ticks, own, spreads, moving), strict=True
            )
        )
    is_met = (
        np.bincount(np.concatenate([numbers for _, numbers in members.values()]), minlength=len(means)) > 1
    )
    renumbered = np.cumsum(is_met) - 1
    kept = [
        (rows[is_met[numbers]], renumbered[numbers[is_met[numbers]]])
        for _, (rows, numbers) in sorted(members.items())
    ]
    return Meetings(ticks[is_met] * TICK, as_complex(means[is_met]), velocities[is_met], kept)


def _placed(walkers: Walkers, placement: Placement, slack: float) -> tuple[Array, Array, Array, Array, Array]:
    rows, ticks = walkers.at_ticks(placement.delay)
    positions, covariances = walkers.device.located(walkers.readings[rows], placement.extras)
    velocities, turn = (
        walkers.velocities[rows] * np.exp(1j * placement.move.turn),
        placement.move.matrix[:2, :2],
    )
    moved = placement.move.of(as_complex(positions)) + velocities * (
        ticks * TICK - walkers.times[rows] - placement.delay
    )
    return rows, ticks, as_points(moved), turn @ covariances @ turn.T + slack**2 * np.eye(2), velocities


def _tree(ticks: Array, positions: Array) -> KDTree:
    return KDTree(np.column_stack([positions, 2 * _REACH * ticks]))
