"""Real lenses made ideal: a stereo pair rectified and matched, or a depth camera's colour registered."""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol

import cv2
import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.vision.changes import Changes
from sim.vision.lenses import SecondLens
from sim.vision.optics import Optic
from sim.vision.search_range import SearchRange
from sim.world.camera import Camera
from sim.world.stereo import StereoMatcher, Window, grey_of

_BLANK = 1.0  # A patch whose grey levels vary less than this is burnt out or black, and cannot be matched.
_BLANK_PATCH = 9  # Pixels.
_WILD_STRETCH = 1.5  # Log of the change in a pixel's area.

Decoder = Callable[[list[Array]], tuple[Array | None, Array]]


class Rig(Protocol):
    camera: Camera  # Ideal, at the origin, with its axes given in the first lens's frame.

    def decode(self, images: list[Array]) -> tuple[Array | None, Array]:
        """Colour, if there is any, and depth in metres."""

    def decoder(self) -> Decoder:
        """As `decode`, for frames that follow each other closely. It may reuse earlier work."""


def _field_of_view(camera: Optic, maps: tuple[Array, Array]) -> Array:
    """The pixels of a map that come from the image. A fitted distortion may run wild beyond some radius."""
    (columns, rows), (width, height) = maps, camera.size
    stretch = np.gradient(columns, axis=1) * np.gradient(rows, axis=0)
    sane = np.abs(np.log(np.maximum(stretch, 1e-9) / np.median(stretch))) < _WILD_STRETCH
    sane |= camera.is_fisheye & (stretch > 0)  # Its rim is stretched for good reason.
    sane &= (columns >= 0) & (columns <= width - 1) & (rows >= 0) & (rows <= height - 1)
    _, parts = cv2.connectedComponents(cv2.erode(sane.view(np.uint8), np.ones((5, 5), np.uint8)))
    return sane & (parts == parts[len(parts) // 2, parts.shape[1] // 2])


class StereoPair:
    def __init__(
        self,
        left: Optic,
        right: Optic,
        placement: SecondLens,
        shrink: int,
        depths: SearchRange | None,
    ) -> None:
        """Images are shrunk by a whole factor. Without `depths`, the search is wide."""
        translation = np.array(placement.translation, float)
        self.baseline = float(np.linalg.norm(translation))
        if translation[0] >= -0.7 * self.baseline:
            raise InputError(
                "The right camera is not to the right of the left. Swap them, or check the sign of T."
            )
        self._size = (left.size[0] // shrink, left.size[1] // shrink)
        cameras = [camera.resized(self._size) for camera in (left, right)]
        plain = cameras[0].matrix, np.zeros(5)  # The turns do not depend on the lenses.
        turns = cv2.stereoRectify(
            *plain, *plain, self._size, np.array(placement.rotation, float), translation[:, None]
        )
        # OpenCV's own choice of focal length is thrown by distortion models that fold over near the corners.
        self.camera = cameras[0].ideal(turns[0])
        maps = [camera.maps(self.camera, turn) for camera, turn in zip(cameras, turns[:2], strict=True)]
        self._pictured = np.logical_and(*map(_field_of_view, cameras, maps))
        self._maps = [None if _moves_nothing(own, self._size) else own for own in maps]
        self._depths = depths

    def decode(self, images: list[Array], matching: "Matching | None" = None) -> tuple[Array, Array]:
        left, right = self.rectified(images[0], 0), self.rectified(grey_of(images[1]), 1)
        return left, (matching or self).depth(left, right)

    def decoder(self) -> Decoder:
        return partial(self.decode, matching=Matching(self))

    def depth(self, left: Array, right: Array, window: Window | None = None) -> Array:
        """Of rectified images, or of a window in them, m."""
        window = window or Window(0, left.shape[0], 0, left.shape[1])
        widest = self.camera.fx * self.baseline / (self.camera.width / 4), math.inf
        nearest, farthest = self._depths.within(window, left.shape) if self._depths else widest
        matcher = StereoMatcher(fx=self.camera.fx, baseline=self.baseline, nearest=nearest, farthest=farthest)
        grey, patch = grey_of(left[window.pixels]).astype(np.float32), (_BLANK_PATCH, _BLANK_PATCH)
        textured = cv2.blur(grey * grey, patch) - cv2.blur(grey, patch) ** 2 > _BLANK**2
        return matcher.depth(left, right, window) * (textured & self._pictured[window.pixels])

    def rectified(self, image: Array, side: int) -> Array:
        if image.shape[1::-1] != self._size:
            image = cv2.resize(image, self._size, interpolation=cv2.INTER_AREA)
        if (maps := self._maps[side]) is None:
            return image
        return cv2.remap(image, *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


class Matching:
    """The depth of a pair's frames in turn. A part that has not changed keeps its depth."""

    def __init__(self, pair: StereoPair) -> None:
        self._pair, self._changes = pair, Changes()
        self._depth = np.zeros((pair.camera.height, pair.camera.width), np.float32)

    def depth(self, left: Array, right: Array) -> Array:
        """Of rectified images, m."""
        left, right = grey_of(left), grey_of(right)
        for window in self._changes.windows(left):
            self._depth[window.pixels] = self._pair.depth(left, right, window)
        return self._depth.copy()


def _moves_nothing(maps: tuple[Array, Array], size: tuple[int, int]) -> bool:
    return maps[0].shape == size[::-1] and np.abs(maps - np.indices(size[::-1])[::-1]).max() < 0.01


class DepthRig:
    def __init__(self, depth: Optic, unit: float, colour: tuple[Optic, SecondLens] | None) -> None:
        """`colour` is the colour camera, where its images are not already registered to the depth."""
        self.camera, self._unit, self._colour = depth.ideal(), np.float32(unit), colour
        self._size, self._map = depth.size, depth.maps(self.camera) if depth.bends else None
        if colour:
            optic, placement = colour
            # Colour is undistorted at about the depth's resolution, so that a plain projection then finds it.
            scale = min(1.0, 1.5 * depth.matrix[0, 0] / optic.matrix[0, 0])
            self._colour_size = (round(optic.size[0] * scale), round(optic.size[1] * scale))
            optic = optic.resized(self._colour_size)
            ideal = optic.ideal()
            matrix, self._colour_map = ideal.matrix, optic.maps(ideal)
            self._rays = (self.camera.pixel_rays() @ (matrix @ placement.rotation).T).astype(np.float32)
            self._offset = (matrix @ placement.translation).astype(np.float32)

    def decode(self, images: list[Array]) -> tuple[Array | None, Array]:
        depth = images[0].astype(np.float32) * self._unit
        if images[0].dtype.kind != "u":
            depth = np.where(np.isfinite(depth) & (depth > 0), depth, 0)
        if self._map:
            depth = cv2.remap(depth, *self._map, cv2.INTER_NEAREST)
        if len(images) == 1:
            return None, depth
        if self._colour:
            return self._registered(images[1], depth), depth
        colour = cv2.resize(images[1], self._size, interpolation=cv2.INTER_AREA)
        return cv2.remap(colour, *self._map, cv2.INTER_LINEAR) if self._map else colour, depth

    def decoder(self) -> Decoder:
        return self.decode

    def _registered(self, colour: Array, depth: Array) -> Array:
        colour = cv2.remap(
            cv2.resize(colour, self._colour_size, interpolation=cv2.INTER_AREA),
            *self._colour_map,
            cv2.INTER_LINEAR,
        )
        # A hole is most often a shadow on what lies behind, so it takes the farthest depth near it.
        filled = np.where(depth > 0, depth, cv2.dilate(depth, np.ones((15, 15), np.uint8)))
        points = self._rays * np.where(filled > 0, filled, depth.max() or 1)[..., None] + self._offset
        return cv2.remap(colour, points[..., :2] / np.maximum(points[..., 2:], 1e-6), None, cv2.INTER_LINEAR)
