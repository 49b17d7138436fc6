"""The colours of the person in each box."""

import numpy as np

from sim.common.kernels import Array
from sim.world.people import USUAL_HEIGHT
from tracker.core.appearance import BINS, colour_bins

# A grid on the middle of the box, where there is least background.
_DOWN, _ACROSS = (
    part.ravel() for part in np.meshgrid(np.linspace(0.08, 0.85, 20), np.linspace(0.36, 0.64, 6))
)


def histograms(image: Array, boxes: Array, size: tuple[int, int]) -> Array:
    """(boxes, BINS): the share of each colour, for real boxes (n, 4) in an image of `size`.

    Pixels that a nearer box covers are left out, so the shares sum to the visible fraction.
    """
    x = boxes[:, :1] + _ACROSS * (boxes[:, 2:3] - boxes[:, :1])
    y = boxes[:, 1:2] + _DOWN * (boxes[:, 3:] - boxes[:, 1:2])
    left, top, right, bottom = (side[:, None, None] for side in boxes.T)
    slack = 0.15 * (right - left)
    is_covered = (x > left + slack) & (x < right - slack) & (y > top) & (y < bottom) & (bottom > boxes[:, 3:])
    is_seen = ~is_covered.any(axis=0) & (x >= 0) & (y >= 0) & (x < size[0]) & (y < size[1])
    pixels = np.column_stack([y[is_seen] * image.shape[0] / size[1], x[is_seen] * image.shape[1] / size[0]])
    owners, samples = np.nonzero(is_seen)
    bins = colour_bins(image, 1.0, pixels.astype(np.int64), (1 - _DOWN[samples]) * USUAL_HEIGHT)
    return np.bincount(owners * BINS + bins, minlength=len(boxes) * BINS).reshape(-1, BINS) / len(_DOWN)
