"""Many small parts of many frames, packed into the few images that a slow detector has time for."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from sim.common.kernels import Array
from tracker.video.detectors import Detector

_GAP = 8  # Between the parts, pixels. It is black, since DETR takes grey for the end of the image.
_MARGIN = 10  # Of the view round a region, in the mosaic's pixels.
_ENOUGH, _NARROWEST = 24, 448  # People in a mosaic, since DETR fails on many more; and its width, pixels.
_ABREAST = 0.45  # The width of a part for each person in it, as a share of its height.
_OVERLAP = 0.4  # Of the tiles of a region that is too large, as a share of their size.
_WITHIN = 0.7  # A box with less of its area in one part straddles several.


class Region(NamedTuple):
    image: int
    bounds: Array  # Left, top, right and bottom, pixels. It answers for the boxes whose centres are within.


class _Part(NamedTuple):
    image: int
    bounds: Array
    own: Array  # The bounds of the centres that it answers for.
    size: tuple[int, int]  # In the mosaic.


_Placed = tuple[_Part, tuple[int, int]]  # With its top left corner.


def boxes_in(
    detector: Detector, images: Sequence[Array], regions: Sequence[Region], zoom: float
) -> list[Array]:
    """For each image, the boxes (n, 5) in its `regions`, which the detector sees enlarged by `zoom`."""
    found = [[np.empty((0, 5))] for _ in images]
    parts = [
        part
        for region in regions
        for part in _tiles(region, images[region.image].shape[1::-1], np.array(detector.size), zoom)
    ]
    for placed in _packed(parts, detector.size, detector.is_flexible):
        used = np.max([np.add(part.size, corner) for part, corner in placed], axis=0)
        size = used if detector.is_flexible else detector.size
        mosaic = np.zeros((size[1], size[0], 3), np.uint8)
        for part, (x, y) in placed:
            (left, top, right, bottom), (width, height) = part.bounds, part.size
            mosaic[y : y + height, x : x + width] = cv2.resize(
                images[part.image][top:bottom, left:right],
                part.size,
                interpolation=cv2.INTER_CUBIC if zoom > 1 else cv2.INTER_AREA,
            )
        boxes = detector(mosaic)
        for part, corner in placed:
            found[part.image].append(_taken_back(boxes, part, np.array(corner)))
    return [np.vstack(own) for own in found]


def _tiles(region: Region, size: tuple[int, ...], room: Array, zoom: float) -> Iterator[_Part]:
    axes = []
    for first, last, whole, most in zip(
        region.bounds[:2], region.bounds[2:], size, np.round(room / zoom), strict=True
    ):
        low, high = max(0, round(first - _MARGIN / zoom)), min(whole, round(last + _MARGIN / zoom))
        side = int(min(high - low, most))
        count = 1 + int(np.ceil((high - low - side) / (side * (1 - _OVERLAP))))
        starts = np.linspace(low, high - side, count).astype(int)
        edges = [first, *(starts[1:] + starts[:-1] + side) / 2, last]
        axes.append(zip(starts, starts + side, edges[:-1], edges[1:], strict=True))
    for across, down in product(*axes):
        bounds, own = np.column_stack([across, down]).reshape(2, 4)
        width, height = ((bounds[2:] - bounds[:2]) * zoom).astype(int).clip(1, room).tolist()
        yield _Part(region.image, bounds.astype(int), own, (width, height))


def _packed(parts: Sequence[_Part], room: tuple[int, int], is_flexible: bool) -> Iterator[list[_Placed]]:
    """On shelves, the tallest first. Alike parts follow each other, so little room is lost."""
    placed, people, x, y, bottom, width = list[_Placed](), 0.0, 0, 0, 0, 0
    for part in sorted(parts, key=lambda one: -one.size[1]):
        own = max(1.0, part.size[0] / (_ABREAST * part.size[1]))
        if x + part.size[0] > width:
            x, y = 0, bottom + _GAP
        is_full = (
            part.size[0] > width or y + part.size[1] > room[1] or (is_flexible and people + own > _ENOUGH)
        )
        if is_full:
            yield from [placed] * bool(placed)
            placed, people, x, y, bottom = [], 0.0, 0, 0, 0
            width = min(room[0], max(_NARROWEST, int(1.2 * part.size[0]))) if is_flexible else room[0]
        placed.append((part, (x, y)))
        people, x, bottom = people + own, x + part.size[0] + _GAP, max(bottom, y + part.size[1])
    yield from [placed] * bool(placed)


def _taken_back(boxes: Array, part: _Part, corner: Array) -> Array:
    """Those of a mosaic's boxes that belong to this part, in its own image."""
    given = boxes[:, :4].reshape(-1, 2, 2) - corner
    cut = given.clip(0, part.size)
    is_within = np.diff(cut, axis=1).prod(axis=(1, 2)) > _WITHIN * np.diff(given, axis=1).prod(axis=(1, 2))
    corners = part.bounds[:2] + cut * (part.bounds[2:] - part.bounds[:2]) / part.size
    is_own = ((corners.mean(axis=1) >= part.own[:2]) & (corners.mean(axis=1) < part.own[2:])).all(axis=1)
    return np.column_stack([corners.reshape(-1, 4), boxes[:, 4]])[is_within & is_own]
