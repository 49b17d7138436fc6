"""Compiling the depth tracker's kernels before a recording needs them."""

import numpy as np

from sim.formats.measurements import Measurement
from sim.world.camera import Camera
from sim.world.site import Site
from tracker.live import LiveTracker
from tracker.sensors.depth.live import DepthSensor

_HEIGHT, _SIDE, _FOCAL = 4.0, 96, 60.0  # Of a camera that looks down: m, pixels and pixels.
_RATE, _FRAMES = 7.5, 24


def warm_up() -> int:
    """Track a made-up walker, which fills Numba's cache. Returns the number of rows."""
    middle = (_SIDE - 1) / 2
    lens = {"width": _SIDE, "height": _SIDE, "fx": _FOCAL, "fy": _FOCAL, "cx": middle, "cy": middle}
    camera = Camera(**lens, position=(0, 0, _HEIGHT), rotation=((1, 0, 0), (0, -1, 0), (0, 0, -1)))
    site = Site.model_validate(
        {"walkable": [[-4, -4], [4, 4]], "pillars": [{"centre": [3, 3], "radius": 0.2}]}
    )
    live = LiveTracker({"camera": DepthSensor(camera, has_colour=True)}, site, lag=np.inf)
    rows, columns = np.indices((_SIDE, _SIDE))
    for frame in range(_FRAMES):
        across, along = (rows - middle) / 7, (columns - 4 * frame + 4) / 5
        is_body, is_head = across**2 + along**2 < 1, across**2 + along**2 < 0.25
        depth = _HEIGHT - 1.45 * is_body - 0.27 * is_head
        colour = np.dstack([160 - 120 * is_body] * 3)
        live.push(Measurement("camera", frame / _RATE, (colour, depth)))
    return len(live.finish())
