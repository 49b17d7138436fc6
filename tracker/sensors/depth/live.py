"""A depth camera that has no files, and its arrays as frames."""

import numpy as np

from sim.formats.sensors.depth.footage import Frame
from sim.world.camera import Camera
from sim.world.stereo import DepthNoise

_NO_COLOUR = 128


class DepthSensor:
    """A depth camera without distortion, for `LiveTracker`.

    A measurement is planar depth (height, width) in metres, in which 0 or NaN means no reading.

    Args:
        camera: The camera, with its pose.
        baseline: The baseline of a stereo camera, m, or None for time of flight.
        has_colour: Whether a measurement is a pair of an RGB image (height, width, 3) uint8 and the depth.
            The image must be registered to the depth.
    """

    kind = "depth"

    def __init__(self, camera: Camera, *, baseline: float | None = None, has_colour: bool = False) -> None:
        self.camera, self.has_colour = camera, has_colour
        self.depth_noise = DepthNoise(baseline and camera.fx * baseline)


def as_frame(data: object, camera: Camera, number: int) -> Frame:
    """A frame as it is, or a copy of bare arrays, since a device may reuse its buffers."""
    shape = camera.height, camera.width
    if not isinstance(data, Frame):
        colour, depth = data if isinstance(data, tuple) else (np.full((*shape, 3), _NO_COLOUR), data)
        if np.asarray(depth).dtype.kind != "f":
            raise ValueError("Depth must be in metres, as floats. Multiply it by the device's unit.")
        metres = np.nan_to_num(np.array(depth, np.float32, order="C"), copy=False, posinf=0, neginf=0)
        data = Frame(number, 0.0, np.array(colour, np.uint8, order="C"), np.maximum(metres, 0, out=metres))
    if data.depth.shape != shape or data.colour.shape != (*shape, 3):
        raise ValueError(
            f"Depth and colour have the shapes {data.depth.shape} and {data.colour.shape}, "
            f"but the camera's are {shape} and {(*shape, 3)}."
        )
    return data
