"""What changes in the frames of a fixed camera: the regions where people may be, and the view itself."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components

from sim.common.kernels import Array

_SAMPLES = 15  # Frames whose median is the background.
_CELLS = 20  # Up a small person, in the images that are compared.
_LEAST_CHANGE, _NOISES = 16, 6  # Grey levels; and as a multiple of the median change.
_LEAST_PART = 0.3  # Of a small person's height.
_BLUR = 1  # Of the edge of what changes, cells.
_THUMBNAIL = 256  # Its width, pixels.
_TURNED, _CLEARLY, _FRAMES = (
    0.02,
    0.2,
    3,
)  # A shift as a share of the width, its peak, and how often it shows.


def background_of(images: Sequence[Array]) -> Array:
    return np.median(images[:: len(images) // _SAMPLES + 1], axis=0).astype(np.uint8)


def changed_regions(image: Array, background: Array, standing: Array, person: float) -> tuple[Array, Array]:
    """The bounds (n, 4) of what differs from the background, and which `standing` boxes lie outside them.

    `person` is the height of a small one, pixels.
    """
    size, cell = np.array(image.shape[1::-1]), max(1.0, person / _CELLS)
    small = np.ceil(size / cell).astype(int)
    # The exposure and the white balance may have changed, by a gain on each colour.
    gains = np.median((background[::8, ::8] + 1.0) / (image[::8, ::8] + 1.0), axis=(0, 1))
    change = cv2.absdiff(cv2.transform(image, np.diag(gains)), background)
    change = cv2.resize(change, small.tolist(), interpolation=cv2.INTER_AREA).max(axis=2)
    is_changed = (change > max(_LEAST_CHANGE, _NOISES * np.median(change))).astype(np.uint8)
    # Tape and twigs in the wind are thinner than anyone, and a person's parts may not all differ.
    is_changed = cv2.morphologyEx(is_changed, cv2.MORPH_OPEN, np.ones((3, 1)))
    is_changed = cv2.morphologyEx(is_changed, cv2.MORPH_CLOSE, np.ones((7, 3)))
    stats = cv2.connectedComponentsWithStats(is_changed)[2][1:]
    stats = stats[stats[:, 3] >= _LEAST_PART * person / cell]
    moving = np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:4]]) * np.tile(size / small, 2)
    # Someone who is in the background is looked at again, whole, as soon as a part of them changes.
    is_still = ~_meet(standing[:, :4], moving).any(axis=1)
    bounds = np.vstack([moving, standing[~is_still, :4]]) + _BLUR * cell * np.array([-1, -1, 1, 1])
    while len(bounds) and (groups := connected_components(_meet(bounds, bounds)))[0] < len(bounds):
        parts = [bounds[groups[1] == index] for index in range(groups[0])]
        bounds = np.array([[*own[:, :2].min(axis=0), *own[:, 2:].max(axis=0)] for own in parts])
    centres = np.tile((standing[:, :2] + standing[:, 2:4]) / 2, 2)
    return bounds, np.asarray(is_still & ~_meet(centres, bounds).any(axis=1))


def _meet(boxes: Array, others: Array) -> Array:
    return np.asarray(
        ((boxes[:, None, :2] <= others[:, 2:]) & (boxes[:, None, 2:] >= others[:, :2])).all(axis=2)
    )


def has_turned(first: Array, images: Sequence[Array]) -> bool:
    """Whether the whole picture has shifted from the `first`, by phase correlation."""
    size = _THUMBNAIL, max(16, round(_THUMBNAIL * first.shape[0] / first.shape[1]))
    window = cv2.createHanningWindow(size, cv2.CV_32F)
    start, *others = (
        cv2.cvtColor(cv2.resize(one, size, interpolation=cv2.INTER_AREA), cv2.COLOR_RGB2GRAY) * window
        for one in (first, *images)
    )
    found = [cv2.phaseCorrelate(start, one) for one in others]
    return (
        sum(peak > _CLEARLY and np.hypot(*shift) > _TURNED * _THUMBNAIL for shift, peak in found) >= _FRAMES
    )
