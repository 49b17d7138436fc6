"""The narrowest cross-sections of a floor: its doors, necks and gaps."""

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.world.walls import BODY_RADIUS, Walls, rings_of

_WIDEST = 3.0  # Through a wider one, the crowd's density limits the flow before the width does, m.
_APART = 0.6  # A section this near a narrower one is the same door, m.


def narrows_of(floor: shapely.Geometry) -> Array:
    """(n, 2): the two ends of each, as complex numbers, m. Each runs from a corner to the wall opposite."""
    starts, ends = (Walls(floor).segments @ np.kron(np.eye(2), [[1], [1j]])).T
    found, ways = [], ends - starts
    for ring in rings_of(floor):
        corners = ring[:-1] @ [1, 1j]
        before, after = np.roll(corners, 1) - corners, np.roll(corners, -1) - corners
        for row in np.flatnonzero((after * before.conj()).imag > 1e-9):
            spans = starts + ways * np.clip(((corners[row] - starts) / ways).real, 0, 1) - corners[row]
            # Away from both of the corner's own walls, or else a point on them would be nearer.
            is_across = np.maximum((spans / before[row]).real, (spans / after[row]).real) < 1e-3
            widths = np.where(is_across & (np.abs(spans) > 1e-6), np.abs(spans), np.inf)
            if 2 * BODY_RADIUS < widths.min() < _WIDEST:
                found.append((corners[row], corners[row] + spans[widths.argmin()]))
    sections = np.reshape(sorted(found, key=lambda one: abs(one[1] - one[0])), (-1, 2)).astype(complex)
    lines, kept = shapely.linestrings(np.stack([sections.real, sections.imag], -1)), list[int]()
    for index, middle in enumerate(shapely.centroid(lines)):
        if not shapely.dwithin(lines[kept], middle, _APART).any():
            kept.append(index)
    return sections[kept]
