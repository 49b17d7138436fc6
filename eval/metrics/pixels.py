"""Whose pixels each track covers in the camera's image, which is how the thesis judges tracks."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sim.common.kernels import Array, kernel
from sim.common.progress import with_progress
from sim.formats.trajectories.boxes import standing_ellipsoids
from sim.world.camera import Camera

# Every tracker's people are drawn at the thesis's width, so that none can gain by reporting a size.
_WIDTH = 0.4


def people_under(
    tables: list[pd.DataFrame], camera: Camera, mask_of: Callable[[int], Array], *, progress: bool = False
) -> list[Array]:
    """For each row of each table, the person whose pixels its ellipse covers most; 0 for nobody or a tie."""
    rows = pd.concat(
        [table.reindex(columns=["frame", "x", "y", "height"]) for table in tables], ignore_index=True
    )
    centres, semi_axes = standing_ellipsoids(rows, _WIDTH / 2)
    boxes, rays = camera.ellipsoid_boxes(centres, semi_axes), camera.pixel_rays()
    owners, by_frame = np.zeros(len(rows), np.int64), rows.groupby("frame").indices
    for frame, own in with_progress(by_frame.items(), "Scoring", len(by_frame), show=progress):
        owners[own] = _most_covered(
            mask_of(int(frame)), rays, centres[own] - camera.centre, semi_axes[own], boxes[own]
        )
    return np.split(owners, np.cumsum([len(table) for table in tables])[:-1])


@kernel
def _most_covered(mask: Array, rays: Array, centres: Array, semi_axes: Array, boxes: Array) -> Array:
    owners, counts = np.zeros(len(boxes), np.int64), np.zeros(mask.max() + 1, np.int64)
    for row, (left, top, right, bottom) in enumerate(boxes):
        (sx, sy, sz), (cx, cy, cz) = semi_axes[row], centres[row] / semi_axes[row]
        counts[:] = 0
        for y in range(top, bottom):
            for x in range(left, right):
                if mask[y, x]:
                    dx, dy, dz = rays[y, x, 0] / sx, rays[y, x, 1] / sy, rays[y, x, 2] / sz
                    along = cx * dx + cy * dy + cz * dz
                    counts[mask[y, x]] += along * along >= (cx * cx + cy * cy + cz * cz - 1) * (
                        dx * dx + dy * dy + dz * dz
                    )
        best = counts.argmax()
        owners[row] = best if (counts == counts[best]).sum() == 1 else 0
    return owners
