"""Between positions on the floor and boxes in a camera's image.

A box's left and top are the edge of its first pixel plus a half, so a box of whole pixels has whole numbers.
"""

import logging
from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.trajectories.table import BOX, Trajectories
from sim.world.camera import Camera
from sim.world.people import USUAL_HEIGHT

log = logging.getLogger("crowdtwin")

_REACH = 0.29  # Of a walker's limbs from their middle, m.
_SOLES = 0.06  # A foot in front reaches lower in the image than an ellipsoid's tip, m.


def standing_ellipsoids(table: pd.DataFrame, radius: float) -> tuple[Array, Array]:
    """Centres and semi-axes of upright ellipsoids that stand at each row's position."""
    height = table["height"].fillna(USUAL_HEIGHT) if "height" in table else np.full(len(table), USUAL_HEIGHT)
    half = np.clip(np.asarray(height, float), 0.5, 2.5) / 2
    return np.column_stack([table["x"], table["y"], half]), np.column_stack(
        [np.full((len(table), 2), radius), half]
    )


class Distortion(Protocol):
    """Between boxes (n, 4) of an ideal camera and of the real one, as left, top, right and bottom."""

    def real_boxes(self, boxes: Array) -> Array: ...

    def ideal_boxes(self, boxes: Array) -> Array: ...


def body_bounds(table: pd.DataFrame, camera: Camera) -> tuple[Array, Array]:
    """Left, top, right and bottom of each row's body, and whether it is in the image."""
    centres, semi_axes = standing_ellipsoids(table, _REACH)
    bounds = camera.ellipsoid_bounds(centres - [0, 0, _SOLES], semi_axes + np.array([0, 0, _SOLES]))
    seen = np.isfinite(bounds).all(axis=1) & (bounds[:, 2:] > 0).all(axis=1)
    return bounds, np.asarray(seen & (bounds[:, :2] < (camera.width, camera.height)).all(axis=1))


def with_boxes(trajectories: Trajectories, camera: Camera, lens: Distortion | None = None) -> Trajectories:
    """Each person's box, for those who are in the image."""
    bounds, seen = body_bounds(trajectories.table, camera)
    bounds, table = (
        lens.real_boxes(bounds[seen]) if lens else bounds[seen],
        trajectories.table[seen].reset_index(drop=True),
    )
    table[BOX] = np.hstack([bounds[:, :2] + 0.5, bounds[:, 2:] - bounds[:, :2]])
    return replace(trajectories, table=table)


def with_floor_positions(
    trajectories: Trajectories, camera: Camera, lens: Distortion | None = None
) -> Trajectories:
    """Where a person of usual height must stand to fill each box. Boxes above the horizon are dropped."""
    boxes = trajectories.table[BOX].to_numpy(float)
    boxes = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]) - 0.5
    boxes = lens.ideal_boxes(boxes) if lens else boxes
    rays = camera.rays(*((boxes[:, :2] + boxes[:, 2:]) / 2).T)
    below = rays[:, 2] * (USUAL_HEIGHT / 2 - camera.centre[2]) > 0
    if not below.all():
        log.warning(
            "%s boxes lie above the horizon, and are left out.", f"{(~below).sum():,} of {len(below):,}"
        )
    middles = camera.centre + rays[below] * (USUAL_HEIGHT / 2 - _SOLES - camera.centre[2]) / rays[below, 2:]
    table = trajectories.table[below].assign(x=middles[:, 0], y=middles[:, 1])
    return replace(trajectories, table=table.reset_index(drop=True))
