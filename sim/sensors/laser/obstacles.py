"""Luggage, wheelchairs, furniture and doors in the plane of the beams."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array, kernel
from sim.world.people import Thing

_FOOTREST = 0.25  # So much of a wheelchair's front is open, and shows its user's legs, m.


class Obstacles:
    """Give it every frame's things in turn."""

    def __init__(self, height: float) -> None:
        self._height = height
        self._corners: dict[int, Array] = {}

    def ranges(
        self, things: Sequence[Thing], origins: Array, angles: Array, walls: Array, scans: int
    ) -> Array:
        """(scans, scanners, beams) to the `walls` or the things, at even moments since the last frame."""
        now = {one.id: _outline(one) for one in things if one.clearance <= self._height < one.size[2]}
        after = np.reshape(list(now.values()), (-1, 4, 2))
        before = np.reshape([self._corners.get(key, own) for key, own in now.items()], (-1, 4, 2))
        self._corners, ranges = now, np.tile(walls, (scans, 1, 1))
        for scan in range(scans if now else 0):
            corners = before + (after - before) * (scan + 1) / scans
            _stop_at(ranges[scan], origins, np.cos(angles), np.sin(angles), corners)
        return ranges


def _outline(thing: Thing) -> Array:
    corners = thing.corners()
    if thing.kind == "wheelchair":
        corners[:2] -= _FOOTREST * np.array([np.cos(thing.heading), np.sin(thing.heading)])
    return corners


@kernel
def _stop_at(ranges: Array, origins: Array, cos: Array, sin: Array, corners: Array) -> None:
    for scanner in range(len(origins)):
        for edge in range(4 * len(corners)):
            a, b = (
                corners[edge // 4, edge % 4] - origins[scanner],
                corners[edge // 4, (edge + 1) % 4] - origins[scanner],
            )
            ax, ay, bx, by = a[0], a[1], b[0], b[1]
            area = ax * by - ay * bx
            if area >= 0:  # It faces away.
                continue
            for beam in range(ranges.shape[1]):
                left_a, left_b = (
                    cos[scanner, beam] * ay - sin[scanner, beam] * ax,
                    cos[scanner, beam] * by - sin[scanner, beam] * bx,
                )
                if left_a >= 0 > left_b:
                    ranges[scanner, beam] = min(ranges[scanner, beam], area / (left_b - left_a))
