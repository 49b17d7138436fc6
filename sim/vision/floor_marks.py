"""Lines and zones that are drawn in a camera's picture, on the floor."""

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.vision.placed_lens import PlacedLens
from sim.world.people import USUAL_HEIGHT

_LEAST_PERSON = 10  # The floor ends where someone would be so many pixels tall.
_POINTS = 400


def on_the_floor(lens: PlacedLens, outline: Array) -> Array:
    """Floor positions (n, 2), m, along the part of a path of pixels (k, 2) that is well below the horizon."""
    path, camera = shapely.LineString(outline), lens.camera
    pixels = shapely.get_coordinates(path.segmentize(path.length / _POINTS))
    rays = camera.rays(*lens.ideal_pixels(pixels).T)
    rays = rays[-rays[:, 2] * camera.fy * USUAL_HEIGHT / _LEAST_PERSON > camera.centre[2]]
    return np.asarray(camera.centre[:2] - rays[:, :2] * camera.centre[2] / rays[:, 2:])
