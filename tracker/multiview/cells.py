"""Cells: the places that lie in an interval of every view that sees them."""

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from sim.world.angles import wrapped
from sim.world.site import inside
from sim.world.viewpoints import Sight

UNSEEN, EMPTY = -1, -2  # In place of an interval: out of that view's sight, or seen to hold nobody.
_UNBOUNDED, _ON_LINE = 1e3, 1e-3  # m
_FINEST, _MOST_POINTS = 0.08, 40_000  # Of the grid over the floor; m.


class Positions:
    """Fixed points on the plan, ready to be sorted into each frame's cells."""

    def __init__(self, sight: Sight, points: Array) -> None:
        offsets = points - sight.origins[:, None]
        self.points, self._bearings = points, np.arctan2(offsets[..., 1], offsets[..., 0])
        self._ranges = np.hypot(offsets[..., 0], offsets[..., 1])
        self.seen = np.array(
            [
                sight.sees(view, *own)
                for view, own in enumerate(zip(self._bearings, self._ranges, strict=True))
            ]
        )

    def cells(self, frame: AngleFrame, slack: float = 0.0) -> tuple[Array, Array]:
        """The points that are in a cell, and that cell's interval in each view (points, views).

        A point must be in sight of two views. `slack` widens every interval, m.
        """
        rows = np.flatnonzero(self.seen.sum(axis=0) >= 2)
        found = np.empty((len(rows), len(self.seen)), np.int64)
        for view, seen in enumerate(self.seen):
            margins = slack / np.maximum(self._ranges[view, rows], 0.1)
            found[:, view] = np.where(
                seen[rows], interval_at(frame, view, self._bearings[view, rows], margins), UNSEEN
            )
            kept = found[:, view] != EMPTY
            rows, found = rows[kept], found[kept]
        return rows, found


def floor_positions(angles: VisualAngles, margin: float) -> tuple[Positions, float]:
    """A grid over the free floor within `margin` of the tracking area, and its step."""
    floor = angles.site.free_floor().intersection(angles.site.tracked_floor().buffer(margin))
    low, high = np.reshape(floor.bounds if floor.area else (0, 0, 0, 0), (2, 2))
    step = max(_FINEST, float(np.sqrt((high - low).prod() / _MOST_POINTS)))
    points = np.stack(
        np.meshgrid(*(np.arange(*ends, step) for ends in zip(low + step / 2, high, strict=True))), -1
    )
    return Positions(angles.sight, points[inside(floor, points)].reshape(-1, 2)), step


def interval_at(frame: AngleFrame, view: int, bearings: Array, margins: Array | float = 0.0) -> Array:
    found = np.full(np.shape(bearings), EMPTY)
    for interval in np.flatnonzero(frame.views == view):
        start, end = frame.intervals[interval].tolist()
        found[np.abs(wrapped(bearings - (start + end) / 2)) <= (end - start) / 2 + margins] = interval
    return found


def outline_of(cell: tuple[int, ...], frame: AngleFrame, origins: Array) -> tuple[Array, list[int]]:
    """The corners of a cell's polygon, and the edges that are its sides."""
    corners, lines = origins[0] + _UNBOUNDED * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]), {}
    for interval in cell:
        if interval < 0 or np.ptp(frame.intervals[interval]) >= np.pi:
            continue
        for side, bearing in enumerate(frame.intervals[interval]):
            inwards = (1 - 2 * side) * np.array([-np.sin(bearing), np.cos(bearing)])
            lines[2 * interval + side] = line = inwards, origins[frame.views[interval]] @ inwards
            corners = _clipped(corners, *line)
    # Two views can give one and the same line, and both are then sides.
    return corners, sorted(
        edge for edge, (inwards, offset) in lines.items() if (corners @ inwards - offset < _ON_LINE).any()
    )


def _clipped(corners: Array, inwards: Array, offset: float) -> Array:
    depths, kept = (corners @ inwards - offset).tolist(), []
    if min(depths, default=0) >= 0:
        return corners
    for index, corner in enumerate(corners):
        here, there = depths[index], depths[(index + 1) % len(corners)]
        kept += [corner] * (here >= 0)
        if (here >= 0) != (there >= 0):
            kept.append(corner + (corners[(index + 1) % len(corners)] - corner) * here / (here - there))
    return np.reshape(kept, (-1, 2))
