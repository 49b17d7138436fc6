"""An ordinary camera that has no files, and its arrays as boxes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.boxes.boxes import MAX_BOXES, BoxFrame
from sim.vision.optics import Optic
from sim.vision.placed_lens import PlacedLens
from sim.world.camera import Camera


class BoxSensor:
    """An ordinary camera with a detector, for `LiveTracker`.

    A measurement is an array (n, 4) of left, top, right and bottom in pixels. A fifth column may give the
    score.

    Args:
        camera: The camera, with its pose.
        distortion: OpenCV's distortion coefficients.
        has_colour: Whether a measurement is a pair of an RGB image (height, width, 3) uint8 and the boxes.
        is_fisheye: Whether the coefficients are those of OpenCV's fisheye model.
    """

    kind = "boxes"

    def __init__(
        self,
        camera: Camera,
        distortion: Sequence[float] = (),
        *,
        has_colour: bool = False,
        is_fisheye: bool = False,
    ) -> None:
        coefficients = np.array(distortion if len(distortion) else np.zeros(4), float)
        optic = Optic(camera.matrix, coefficients, (camera.width, camera.height), is_fisheye)
        self.lens = PlacedLens(optic, camera.centre, camera.axes)
        self.has_colour = has_colour


def as_boxes(data: Any) -> tuple[Array, Array | None]:
    """Rows (n, 5), and the image if there is one."""
    if isinstance(data, BoxFrame):
        return data.boxes, data.colour
    is_pair = isinstance(data, tuple) and len(data) == 2 and np.ndim(data[0]) == 3
    image, rows = data if is_pair else (None, data)
    given, boxes = np.asarray(rows, dtype=float), np.full((len(rows), 5), np.nan)
    if len(given):
        if (
            given.ndim != 2
            or given.shape[1] < 4
            or not np.isfinite(given[:, :4]).all()
            or len(given) > MAX_BOXES
        ):
            raise ValueError(
                f"Boxes must be at most {MAX_BOXES:,} rows of finite left, top, right and bottom."
            )
        boxes[:, : given.shape[1]] = given[:, :5]
    return boxes, None if image is None else np.ascontiguousarray(image, np.uint8)
