"""The speed that people keep to in a crowd: a fundamental diagram of the density ahead of each."""

import numpy as np
import shapely

from sim.common.kernels import Array, kernel
from sim.common.strips import strips
from sim.dynamics.model import unit_vectors
from sim.world.site import inside
from sim.world.walls import Walls

_SIGHT = 1.8  # Radius of the half disc ahead, m.
_OWN_AREA = 0.3  # Of that half disc, where nobody else's centre can be, m².
# Set so that simulated corridors agree with the Jülich experiments, as benchmarks/corridors.py measures.
_DENSITIES = np.array([0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0])  # people/m²
_SPEEDS = np.array([2.2, 1.45, 1.05, 0.72, 0.52, 0.38, 0.3])  # m/s
_KEEP_LEFT = 0.5  # The turn of someone who has only oncoming people ahead, rad.
# Points that each stand for an equal part of the half disc, with the way ahead along the real axis.
_SAMPLES = (
    _SIGHT * np.sqrt([[1 / 6], [1 / 2], [5 / 6]]) * np.exp(1j * np.radians([-72, -36, 0, 36, 72]))
).ravel()


class Crowding:
    def __init__(self, floor: shapely.Geometry, walls: Walls) -> None:
        self._floor, self._walls = floor, walls

    def ahead_of(self, rows: Array, positions: Array, aims: Array) -> tuple[Array, Array]:
        """The density on the free floor ahead of each of `rows`, and the turn that takes them to a lane."""
        nearby = strips(positions[rows], positions, 2 * _SIGHT)
        counts, oncoming = _count(rows, *nearby, positions, unit_vectors(aims))
        area = np.full(len(rows), np.pi * _SIGHT**2 / 2)
        hemmed = np.flatnonzero(counts > 1)
        hemmed = hemmed[self._walls.clearance(positions[rows[hemmed]], _SIGHT) < _SIGHT]
        points = (positions[rows[hemmed]] @ [1, 1j])[:, None] + _SAMPLES * np.exp(
            1j * aims[rows[hemmed], None]
        )
        area[hemmed] *= inside(self._floor, np.stack([points.real, points.imag], -1)).mean(axis=1).clip(0.3)
        return counts / (area - _OWN_AREA), _KEEP_LEFT * oncoming


def speed_at(density: Array) -> Array:
    """The most that anyone wishes for, m/s."""
    return np.interp(density, _DENSITIES, _SPEEDS, left=np.inf)


@kernel
def _count(rows: Array, order: Array, ranges: Array, positions: Array, aims: Array) -> tuple[Array, Array]:
    counts, oncoming = np.zeros(len(rows)), np.zeros(len(rows))
    for turn, row in enumerate(rows):
        ax, ay = aims[row, 0], aims[row, 1]
        for other in order[ranges[turn, 0] : ranges[turn, 1]]:
            x, y = positions[other, 0] - positions[row, 0], positions[other, 1] - positions[row, 1]
            ahead, left = x * ax + y * ay, y * ax - x * ay
            if ahead > 0:
                counts[turn] += x * x + y * y < _SIGHT**2
                if (
                    ahead < 2 * _SIGHT
                    and abs(left) < 0.6
                    and aims[other, 0] * ax + aims[other, 1] * ay < -0.5
                ):
                    oncoming[turn] += 1
    return counts, oncoming / (oncoming + 2)
