"""Where a fixed camera's image has changed, so that only those parts need stereo matching again."""

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.world.stereo import Window

_TILE, _BAND = 8, 64  # Pixels.
_LEAST_CHANGE, _DEVIATIONS = 4.0, 5.0  # A change exceeds both: grey levels, and deviations of the noise.
_SHAKE = 0.15  # A mount shakes, so this share of the contrast round a pixel is no change either.
_SQUARE = np.ones((3, 3), np.uint8)
_FEWEST = 2  # Changed pixels in a tile, at half the resolution.
_BRIDGED = 4  # Matching so many unchanged tiles costs no more than starting another window.
_REFRESHED_PARTS = 4  # Of a band. Each frame matches one part again in any case, so that no error lasts.
_MOSTLY = 0.6  # Beyond this share of the image, one window is quicker than many.


class Changes:
    def __init__(self) -> None:
        self._matched: Array | None = None  # Each part as it was when last matched, at half the resolution.
        self._frames = 0

    def windows(self, grey: Array) -> list[Window]:
        """The parts of the next image to match. They then count as matched."""
        (height, width), self._frames = grey.shape, self._frames + 1
        padded = cv2.copyMakeBorder(grey, 0, -height % _TILE, 0, -width % _TILE, cv2.BORDER_REPLICATE)
        small = cv2.resize(padded, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA).astype(np.float32)
        small /= np.float32((small[::4, ::4].mean() + 1) / 100)  # Whatever the exposure.
        if self._matched is not None:
            tiles = _changed_tiles(small, self._matched)
            bands = np.split(tiles, range(_BAND // _TILE, len(tiles), _BAND // _TILE))
            part, band = divmod(self._frames, len(bands))
            np.array_split(bands[band], _REFRESHED_PARTS, axis=1)[part % _REFRESHED_PARTS][:] = True
            boxes = _boxes_round(tiles)
            if (
                sum((bottom - top) * (right - left) for top, bottom, left, right in boxes)
                < _MOSTLY * tiles.size
            ):
                for top, bottom, left, right in np.multiply(boxes, _TILE // 2).tolist():
                    self._matched[top:bottom, left:right] = small[top:bottom, left:right]
                limits = height, height, width, width
                return [Window(*np.minimum(np.multiply(box, _TILE), limits).tolist()) for box in boxes]
        self._matched = small
        return [Window(0, height, 0, width)]


def _changed_tiles(image: Array, earlier: Array) -> Array:
    difference = cv2.absdiff(image, earlier)
    noise = 1.48 * float(np.median(difference[::8, ::8]))
    difference -= _SHAKE * cv2.morphologyEx(earlier, cv2.MORPH_GRADIENT, _SQUARE)
    is_changed = (difference > max(_LEAST_CHANGE, _DEVIATIONS * noise)).astype(np.float32)
    shares = cv2.resize(is_changed, None, fx=2 / _TILE, fy=2 / _TILE, interpolation=cv2.INTER_AREA)
    tiles = shares * (_TILE // 2) ** 2 > _FEWEST - 0.5
    # Matching spreads a body's depth a little beyond its outline.
    return cv2.dilate(tiles.view(np.uint8), _SQUARE) > 0


def _boxes_round(tiles: Array) -> list[tuple[int, int, int, int]]:
    """Top, bottom, left and right, in tiles."""
    boxes = []
    for first in range(0, len(tiles), _BAND // _TILE):
        band = tiles[first : first + _BAND // _TILE]
        columns = np.flatnonzero(band.any(axis=0))
        for run in (
            np.split(columns, np.flatnonzero(np.diff(columns) > _BRIDGED + 1) + 1) if len(columns) else ()
        ):
            rows = first + np.flatnonzero(band[:, run].any(axis=1))
            boxes.append((int(rows[0]), int(rows[-1]) + 1, int(run[0]), int(run[-1]) + 1))
    return boxes
