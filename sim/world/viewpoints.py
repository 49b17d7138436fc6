"""Fixed viewpoints in the plane of people's chests, and how far each can see."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.world.angles import TURN, intervals_of, wrapped
from sim.world.camera import Camera
from sim.world.site import Point, Site
from sim.world.walls import Walls, ranges_to

MAX_VIEWS = 32
CHEST_HEIGHT, CHEST_HEIGHTS = 1.25, (0.8, 1.6)  # The usual one, and those that will do, m.
BEARINGS = 7200  # Directions in which sight is tabulated.
BEARING_STEP = TURN / BEARINGS


class Viewpoint(Settings):
    position: Point = Field(description="On the plan, m.")
    yaw_deg: float = Field(0, description="Middle of the view, anticlockwise from the x axis.")
    fov_deg: float = Field(360, gt=0, le=360, description="Field of view.")


class Sight:
    def __init__(self, viewpoints: Sequence[Viewpoint], site: Site, height: float = CHEST_HEIGHT) -> None:
        self.origins = np.array([viewpoint.position for viewpoint in viewpoints], dtype=float)
        yaws, fields = np.radians([[viewpoint.yaw_deg, viewpoint.fov_deg] for viewpoint in viewpoints]).T
        bearings = np.tile((np.arange(BEARINGS) + 0.5) * BEARING_STEP - np.pi, (len(viewpoints), 1))
        in_view = np.abs(wrapped(bearings - yaws[:, None])) <= fields[:, None] / 2
        to_solids = ranges_to(Walls(site.solid_floor(above=height)).segments, self.origins, bearings)
        self.reach: Array = np.where(in_view, to_solids, 0.0)  # (views, BEARINGS), m

    def sees(self, view: int, bearings: Array, distances: Array | float) -> Array:
        return (
            distances < self.reach[view, np.floor((bearings + np.pi) / BEARING_STEP).astype(int) % BEARINGS]
        )

    def views_of(self, points: Array, farthest: float = np.inf) -> Array:
        """How many views reach each of (n, 2)."""
        x, y = np.moveaxis(points - self.origins[:, None], 2, 0)
        bearings, distances = np.arctan2(y, x), np.hypot(x, y)
        reached = [self.sees(view, bearings[view], distances[view]) for view in range(len(self.origins))]
        return (reached & (distances < farthest)).sum(axis=0)

    def shadows(self, view: int, distance: float) -> Array:
        """(n, 2): the intervals in which something at this distance is out of view, or behind a solid."""
        return intervals_of(self.reach[view] <= distance, -np.pi, BEARING_STEP)


def horizon_of(camera: Camera, elevations: Array) -> tuple[Viewpoint, Array]:
    """What a camera sees of the level plane through it, with a bearing for about every pixel.

    Also returns the pixels (elevations, bearings, 2) at those bearings, from the most clockwise on.
    """
    step = 1 / camera.fx
    bearings = np.arctan2(*camera.axes[2, 1::-1]) + np.arange(-np.pi / 2, np.pi / 2, step)
    level = np.broadcast_arrays(np.cos(bearings), np.sin(bearings), np.tan(elevations)[:, None])
    points = camera.centre + np.stack(level, axis=-1)
    kept = camera.sees(points).all(axis=0)
    if kept.sum() < 2:
        raise ValueError("does not see the horizon. Level it, so that it looks at people's chests.")
    middle, field = np.degrees([bearings[kept].mean(), step * kept.sum()]).tolist()
    viewpoint = Viewpoint(position=camera.position[:2], yaw_deg=middle, fov_deg=field)
    return viewpoint, camera.project(points[:, kept])[..., :2].astype(np.float32)


def intervals_in_view(marked: Array, viewpoint: Viewpoint) -> Array:
    """As `intervals_of`, for bins that span a viewpoint's field."""
    yaw, field = np.radians([viewpoint.yaw_deg, viewpoint.fov_deg])
    return intervals_of(marked, yaw - field / 2, field / len(marked))
