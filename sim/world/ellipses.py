"""People as ellipses on a plane, and the angles that they cover from a point."""

import numpy as np

from sim.common.kernels import Array
from sim.world.angles import TURN


def tangent_bearings(offsets: Array, orientation: Array, long: Array | float, short: Array | float) -> Array:
    """(..., 2): the bearings of the clockwise and the anticlockwise tangent to ellipses at `offsets`.

    `orientation` is that of the long axis. The pair is not wrapped, so the second is always the larger.
    It is NaN for an ellipse that holds the viewpoint.
    """
    bearing = np.arctan2(offsets[..., 1], offsets[..., 0])
    mean, swing, turned = (long**2 + short**2) / 2, (long**2 - short**2) / 2, 2 * (orientation - bearing)
    lean, skew = swing * np.cos(turned), swing * np.sin(turned)
    clear = offsets[..., 0] ** 2 + offsets[..., 1] ** 2 - mean - lean
    with np.errstate(invalid="ignore"):
        root = np.sqrt(skew**2 + clear * (mean - lean))
    sides = [-np.arctan2(mean - lean, root - skew), np.arctan2(mean - lean, root + skew)]
    return bearing[..., None] + np.stack(sides, axis=-1)


def outline(centre: Array, orientation: float, long: float, short: float, corners: int = 32) -> Array:
    around = np.linspace(0, TURN, corners, endpoint=False)
    points = (long * np.cos(around) + 1j * short * np.sin(around)) * np.exp(1j * orientation)
    return centre + np.column_stack([points.real, points.imag])
