"""Boxes from another image than the calibrated one, which a detector has resized or padded."""

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.vision.optics import differ_in_shape
from sim.vision.placed_lens import PlacedLens
from sim.world.people import USUAL_HEIGHT

# Of streams and networks.
_WIDTHS = (1920, 1280, 1024, 960, 854, 800, 704, 640, 608, 512, 480, 416, 352, 320)
_FEWEST = 30  # Boxes.
_WRONG, _RIGHT = 0.13, 0.08  # Usual errors of the logarithm of people's heights, which adults do not reach.
_SMALLER = 0.8
_CORNERS_OUTSIDE = 0.1  # Share of the boxes.


def to_camera(
    own: tuple[int, int], fit: str | None, size: tuple[int, int], where: str
) -> tuple[Array, Array]:
    """The factors and then the shifts, along x and y, from an image of size `own` to the camera's."""
    if fit is None and differ_in_shape(own, size):
        raise InputError(
            f"{where}: boxes_resolution has another shape than its images of {size[0]} × {size[1]}. "
            "Add boxes_fit: padded if the detector added padding, as YOLO does, or else boxes_fit: stretched."
        )
    return _mapping(np.array(own), size, is_padded=fit == "padded")


def check_boxes(boxes: Array, lens: PlacedLens, where: str, *, may_be_resized: bool) -> None:
    """`boxes` (n, 4) are left, top, width and height, in what are taken to be the camera's pixels."""
    if not len(boxes):
        return
    if boxes.max() <= 1.5:
        raise InputError(f"{where}: its boxes are fractions of the image. Give them in pixels.")
    sizes, size = boxes[:, 2:] - boxes[:, :2], np.array(lens.size)
    if len(boxes) >= _FEWEST and (sizes > 0).all() and np.median(sizes[:, 0] / boxes[:, 2]) < 0.5:
        raise InputError(
            f"{where}: the widths and heights of its boxes look like corners, since they always exceed "
            "left and top. Add columns: frame,id,x1,y1,x2,y2,score if they are right and bottom."
        )
    if ((boxes[:, :2] + boxes[:, 2:] / 2) > size).any(axis=1).mean() > _CORNERS_OUTSIDE:
        raise InputError(
            f"{where}: many boxes lie outside its image of {size[0]} × {size[1]}. "
            "Add boxes_resolution: [width, height] of the images that the detector saw."
        )
    corners = np.column_stack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])
    if not may_be_resized or len(boxes) < _FEWEST or _misfit(corners, lens) < _WRONG:
        return
    # People then have a wrong height, and would have the right one if the boxes were of a smaller image.
    tried = {
        (width, height): _misfit(corners * np.tile(scale, 2) + np.tile(shift, 2), lens)
        for width in _WIDTHS
        for height in {round(width * size[1] / size[0]), width}
        if width < _SMALLER * size[0]
        and (np.quantile(corners[:, 2:], 0.98, axis=0) <= (width + 2, height + 2)).all()
        for scale, shift in [_mapping(np.array([width, height]), lens.size, is_padded=True)]
    }
    if tried and tried[best := min(tried, key=tried.__getitem__)] < _RIGHT:
        is_padded = differ_in_shape(best, lens.size)
        raise InputError(
            f"{where}: its boxes fit a smaller image{' with padding' * is_padded}, "
            f"and not its own of {size[0]} × {size[1]}. "
            "Add boxes_resolution: [width, height] of the images "
            f"that the detector saw{', and boxes_fit: padded' * is_padded}."
        )


def _mapping(own: Array, size: tuple[int, int], *, is_padded: bool) -> tuple[Array, Array]:
    scale = np.full(2, max(size / own)) if is_padded else size / own
    return scale, (size - scale * own) / 2


def _misfit(corners: Array, lens: PlacedLens) -> float:
    """The median error of the logarithm of the height of someone who stands on each box's bottom."""
    camera, boxes = lens.camera, lens.ideal_boxes(corners)
    feet, heads = (camera.rays((boxes[:, 0] + boxes[:, 2]) / 2, boxes[:, side]) for side in (3, 1))
    falls = [-ray[:, 2] / np.maximum(np.hypot(ray[:, 0], ray[:, 1]), 1e-9) for ray in (feet, heads)]
    heights = camera.centre[2] * (1 - falls[1] / np.maximum(falls[0], 1e-9))
    return float(np.median(np.abs(np.log(np.maximum(heights, 1e-3) / USUAL_HEIGHT))))
