"""The terms of COCO's annotations (Lin et al. 2014): its keypoints, and masks as run lengths."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from sim.common.kernels import Array, kernel

CATEGORIES = ("person", "case", "pram", "wheelchair", "bench", "bin", "sign", "trolley", "door", "flap")
_PAIRS = ("eye", "ear", "shoulder", "elbow", "wrist", "hip", "knee", "ankle")
KEYPOINTS = ("nose", *(f"{side}_{part}" for part in _PAIRS for side in ("left", "right")))
# Pairs of keypoints, counted from 1.
SKELETON = (
    *((1, 2), (1, 3), (2, 3), (2, 4), (3, 5), (4, 6), (5, 7)),
    *((6, 7), (6, 8), (7, 9), (8, 10), (9, 11), (6, 12), (7, 13)),
    *((12, 13), (12, 14), (13, 15), (14, 16), (15, 17)),
)
_ZERO, _MORE, _NEGATIVE = 48, 32, 16  # A character holds five bits of a number, and whether more follow.


class Mask(NamedTuple):
    counts: str
    area: int  # Pixels.
    box: list[int]  # Left, top, width and height.


def run_lengths(image: Array, keys: Sequence[int]) -> list[Mask]:
    """The mask of each of the `keys` in an image (height, width) of them."""
    height, flat = len(image), cv2.transpose(image).ravel()
    edges = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1, [flat.size]])
    owners, masks = flat[edges[:-1]], []
    for key in keys:
        own = np.flatnonzero(owners == key)
        starts, ends = edges[own], edges[own + 1]
        counts = np.diff(np.concatenate([[0], np.column_stack([starts, ends]).ravel(), [flat.size]]))
        box = [0, 0, 0, 0]
        if len(own):
            (lefts, tops), (rights, bottoms) = np.divmod(starts, height), np.divmod(ends - 1, height)
            top, bottom = (0, height - 1) if (rights > lefts).any() else (tops.min(), bottoms.max())
            box = [int(one) for one in (lefts[0], top, rights[-1] - lefts[0] + 1, bottom - top + 1)]
        text = _packed(counts if counts[-1] else counts[:-1]).tobytes().decode("ascii")
        masks.append(Mask(text, int((ends - starts).sum()), box))
    return masks


def mask_from(segmentation: dict) -> Array:
    """(height, width) booleans, from an annotation's `size` and compressed `counts`."""
    counts, number, shift = list[int](), 0, 0
    for code in (ord(character) - _ZERO for character in segmentation["counts"]):
        number, shift = number | (code % _MORE) << shift, shift + 5
        if code < _MORE:
            counts.append(number - bool(code & _NEGATIVE) * (1 << shift) + (len(counts) > 2 and counts[-2]))
            number = shift = 0
    return np.repeat(np.arange(len(counts)) % 2 == 1, counts).reshape(segmentation["size"], order="F")


@kernel
def _packed(counts: Array) -> Array:
    """From the fourth on, a count is written as its difference from the last but one."""
    text, length = np.empty(8 * len(counts), np.uint8), 0
    for index in range(len(counts)):
        number, goes_on = counts[index] - (counts[index - 2] if index > 2 else 0), True
        while goes_on:
            number, bits = divmod(number, _MORE)
            goes_on = number != (-1 if bits & _NEGATIVE else 0)
            text[length], length = _ZERO + bits + _MORE * goes_on, length + 1
    return text[:length]
