"""The speed that people keep to in a crowd: a fundamental diagram of the density ahead of each."""

import numpy as np

from sim.common.kernels import Array, kernel
from sim.common.strips import strips
from sim.dynamics.model import unit_vectors
from sim.world.walls import Walls

_SIGHT = 1.8  # Radius of the half disc ahead, m.
_OWN_AREA = 0.3  # Of that half disc, where nobody else's centre can be, m².
# Set so that simulated corridors agree with the Jülich experiments, as benchmarks/corridors.py measures.
_DENSITIES = np.array([0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0])  # people/m²
_ONE_WAY = np.array([2.4, 1.9, 1.38, 0.84, 0.62, 0.37, 0.15, 0.08])  # m/s
_TWO_WAY = np.array([2.2, 1.32, 1.03, 0.9, 0.58, 0.57, 0.42, 0.3])
_UNHINDERED = 10.0  # m/s
_PATH = 0.6  # To each side, m.
_OPPOSED = 0.25  # With this share of oncoming people in sight, the flow counts as two-way.
_KEEP_LEFT = 1.1  # The turn of someone with many oncoming people in their path, rad.
# Points that each stand for an equal part of the half disc, with the way ahead along the real axis.
_SAMPLES = (
    _SIGHT * np.sqrt([[1 / 6], [1 / 2], [5 / 6]]) * np.exp(1j * np.radians([-72, -36, 0, 36, 72]))
).ravel()


class Crowding:
    def __init__(self, walls: Walls, spacing: float) -> None:
        self._walls, self._spacing = walls, spacing

    def ahead_of(self, rows: Array, positions: Array, people: Array) -> tuple[Array, Array, Array]:
        """For each of `rows`: the density ahead, the most speed that it allows, and the turn to a lane."""
        aims, queues = people["aim"], np.where(people["passage"] >= 0, -1 - people["passage"], people["exit"])
        nearby = strips(positions[rows], positions, 2 * _SIGHT)
        counts, opposed, oncoming = _count(
            rows, *nearby, positions, unit_vectors(aims), queues, people["to_go"].copy()
        )
        area = np.full(len(rows), np.pi * _SIGHT**2 / 2)
        hemmed = np.flatnonzero(counts > 1)
        hemmed = hemmed[self._walls.clearance(positions[rows[hemmed]], _SIGHT) < _SIGHT]
        points = (positions[rows[hemmed]] @ [1, 1j])[:, None] + _SAMPLES * np.exp(
            1j * aims[rows[hemmed], None]
        )
        # The floor behind a wall is of no use to them.
        in_sight = self._walls.allow(positions[rows[hemmed], None], points[..., None].view(float), 0.0)
        area[hemmed] *= in_sight.mean(axis=1).clip(0.3)
        density, two_way = counts / (area - _OWN_AREA), np.minimum(opposed / _OPPOSED, 1)
        speed = sum(
            share * np.interp(self._spacing * density, _DENSITIES, speeds, left=_UNHINDERED)
            for share, speeds in ((1 - two_way, _ONE_WAY), (two_way, _TWO_WAY))
        )
        return density, np.asarray(speed), _KEEP_LEFT * oncoming / (oncoming + 2)


@kernel
def _count(
    rows: Array, order: Array, ranges: Array, positions: Array, aims: Array, queues: Array, to_go: Array
) -> Array:
    """(3, rows): people in sight, the share who are oncoming in twice that range, and those in the path."""
    found = np.zeros((3, len(rows)))
    for turn, row in enumerate(rows):
        ax, ay, everyone = aims[row, 0], aims[row, 1], 1e-9
        for other in order[ranges[turn, 0] : ranges[turn, 1]]:
            x, y = positions[other, 0] - positions[row, 0], positions[other, 1] - positions[row, 1]
            squared = x * x + y * y
            if squared < 4 * _SIGHT**2 and x * ax + y * ay > 0:
                is_oncoming, everyone = aims[other, 0] * ax + aims[other, 1] * ay < -0.5, everyone + 1
                # Those who converge on a door are in sight, but only the ones before them hold them up.
                is_after = queues[other] == queues[row] and to_go[other] > to_go[row]
                found[0, turn] += squared < _SIGHT**2 and not is_after
                found[1, turn] += is_oncoming
                found[2, turn] += is_oncoming and abs(y * ax - x * ay) < _PATH
        found[1, turn] /= everyone
    return found
