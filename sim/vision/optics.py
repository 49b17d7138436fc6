"""A real lens: between its pixels and the rays of an ideal pinhole camera.

The fisheye is OpenCV's form of the model of Kannala and Brandt (2006).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.vision.lenses import Lens
from sim.world.camera import MAX_IMAGE_SIDE, Camera

_STEEPEST = math.radians(85)  # A fisheye's pixels beyond this angle from its axis count as on it.
_RADIAL, _ROUNDS = np.array([0, 1, 4, 5, 6, 7]), 12  # The places of k1 to k6 among OpenCV's coefficients.
_WIDEST = math.radians(65)  # Half the widest view of the pinhole camera that stands in for a fisheye.
_MOST_GROWTH = 1.5  # Of that camera's image, along a side.


@dataclass(frozen=True)
class Optic:
    """A lens, fitted to the size of the images that it took."""

    matrix: Array
    distortion: Array
    size: tuple[int, int]
    is_fisheye: bool = False

    @classmethod
    def of(cls, lens: Lens, size: tuple[int, int], name: str, *, may_be_cropped: bool = False) -> "Optic":
        """`size` is the images' width and height. If they `may_be_cropped`, their shape may be any."""
        own = np.array([lens.width or size[0], lens.height or size[1] * (lens.width or size[0]) / size[0]])
        scale = max(size / own) if may_be_cropped else size[0] / own[0]
        if differ_in_shape(size, own) and not may_be_cropped:
            is_turned = abs(own[0] / own[1] - size[1] / size[0]) < 0.01
            raise InputError(
                f"{name}: images are {size[0]} × {size[1]}, but the calibration is for "
                f"{lens.width} × {lens.height}, another shape. "
                + ("One of them is turned on its side. " if is_turned else "")
                + "Give the calibration of this video mode."
            )
        matrix, is_fisheye = _scaled(lens.matrix, scale), lens.model == "fisheye"
        if may_be_cropped:
            matrix[:2, 2] -= (scale * own - size) / 2
        return cls(matrix, np.array(lens.distortion or (0.0,) * (4 if is_fisheye else 5)), size, is_fisheye)

    @property
    def bends(self) -> bool:
        return self.is_fisheye or bool(self.distortion.any())

    def resized(self, size: tuple[int, int]) -> "Optic":
        return replace(self, matrix=_scaled(self.matrix, size[0] / self.size[0]), size=size)

    def pixels(self, rays: Array) -> Array:
        """Where points (n, 3) in the camera's frame are in the image, (n, 2)."""
        flat = np.ascontiguousarray(rays[:, :2] / rays[:, 2:], float)
        if not (len(rays) and self.bends):
            return flat * np.diag(self.matrix)[:2] + self.matrix[:2, 2]
        if self.is_fisheye:
            return cv2.fisheye.distortPoints(flat[:, None], self.matrix, self.distortion).reshape(-1, 2)
        return cv2.projectPoints(rays, np.zeros(3), np.zeros(3), self.matrix, self.distortion)[0].reshape(
            -1, 2
        )

    def normalised(self, pixels: Array) -> Array:
        """The x / z and y / z (n, 2) of the rays through pixels (n, 2)."""
        bent = (pixels - self.matrix[:2, 2]) / np.diag(self.matrix)[:2]
        if not (len(pixels) and self.bends):
            return bent
        if not self.is_fisheye:
            return self._straightened(bent)
        # OpenCV's iteration flips the pixels of a very wide lens to the other side.
        angles, radii = np.linspace(0, _STEEPEST, 2000), np.maximum(np.hypot(*bent.T), 1e-12)
        curve = angles * np.polyval([*self.distortion[::-1], 1], angles**2)
        rising = np.logical_and.accumulate(np.diff(curve, prepend=-1) > 0)
        return bent * (np.tan(np.interp(radii, curve[rising], angles[rising])) / radii)[:, None]

    def _straightened(self, bent: Array) -> Array:
        """OpenCV's own iteration fails in the corners of a wide lens. Here the radial curve is inverted.

        The other terms are small, and are taken off in a few rounds. Beyond the radius at which the lens's
        formula folds back, rays go on in proportion.
        """
        straight, curve = self._radial_curve
        target = bent
        for round_ in range(_ROUNDS):
            radii = np.maximum(np.hypot(*target.T), 1e-12)
            within = np.minimum(radii, curve[-1])
            flat = target * (np.interp(within, curve, straight) / within)[:, None]
            if (
                round_ == _ROUNDS - 1
                or not np.delete(self.distortion, _RADIAL[len(self.distortion) > _RADIAL]).any()
            ):
                break
            inner = flat * (within / radii)[:, None]
            seen = (
                self.pixels(np.column_stack([inner, np.ones(len(inner))])) - self.matrix[:2, 2]
            ) / np.diag(self.matrix)[:2]
            target = bent - (seen - target * (within / radii)[:, None])
        return flat

    @cached_property
    def _radial_curve(self) -> tuple[Array, Array]:
        """Radii of rays, and those of their images, for as long as both rise."""
        k, straight = np.pad(self.distortion, (0, 8))[_RADIAL], np.tan(np.linspace(0, _STEEPEST, 8000))
        curve = straight * np.polyval([*k[2::-1], 1], straight**2) / np.polyval([*k[:2:-1], 1], straight**2)
        rising = np.logical_and.accumulate(np.diff(curve, prepend=-1) > 0)
        return straight[rising], curve[rising]

    def ideal(self, turn: Array | None = None) -> Camera:
        """A camera without distortion at the origin, which is turned by `turn` but keeps the view.

        That of a fisheye is given more pixels, so that it sees as far to the sides, up to 130° across.
        """
        matrix, size, axes = self.matrix.copy(), np.array(self.size), np.eye(3) if turn is None else turn
        if self.is_fisheye:
            focal, (cx, cy), (right, bottom) = np.diag(matrix)[:2], matrix[:2, 2], size - 1
            sides = self.normalised(np.array([[0, cy], [cx, 0], [right, cy], [cx, bottom]]))
            sides = np.clip(sides, -math.tan(_WIDEST), math.tan(_WIDEST))
            low, span = sides.min(axis=0), np.maximum(np.ptp(sides, axis=0), 1e-3)
            focal = focal * min(1, *np.minimum(_MOST_GROWTH * size, MAX_IMAGE_SIDE - 1) / (span * focal))
            matrix[[0, 1], [0, 1]], matrix[:2, 2] = focal, -low * focal
            size = np.maximum(np.rint(span * focal + 1).astype(int), size.min())
        matrix[:2, 2] -= np.diag(matrix)[:2] * axes[:2, 2] / axes[2, 2]
        (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
        lens = {"width": int(size[0]), "height": int(size[1]), "fx": fx, "fy": fy, "cx": cx, "cy": cy}
        return Camera(**lens, position=(0, 0, 0), rotation=axes.tolist())

    def maps(self, ideal: Camera, turn: Array | None = None) -> tuple[Array, Array]:
        """The column and row of the real image for each pixel of an ideal camera, for `cv2.remap`."""
        make = cv2.fisheye.initUndistortRectifyMap if self.is_fisheye else cv2.initUndistortRectifyMap
        axes, size = np.eye(3) if turn is None else turn, (ideal.width, ideal.height)
        return make(self.matrix, self.distortion, axes, ideal.matrix, size, cv2.CV_32FC1)


def optic_for(lens: Lens, image: Array, name: str, *, may_be_cropped: bool = False) -> Optic:
    """As `Optic.of`, for an image that the lens took."""
    height, width = image.shape[:2]
    optic = Optic.of(lens, (width, height), name, may_be_cropped=may_be_cropped)
    if not (0 < optic.matrix[0, 2] < width and 0 < optic.matrix[1, 2] < height):
        raise InputError(
            f"{name}: cx and cy are {lens.cx:g} and {lens.cy:g}, outside its {width} × {height} images. "
            "If the calibration is for larger images, add their width. Otherwise check cx and cy."
        )
    return optic


def _scaled(matrix: Array, scale: float) -> Array:
    return np.array([[scale, 0, (scale - 1) / 2], [0, scale, (scale - 1) / 2], [0, 0, 1]]) @ matrix


def differ_in_shape(size: Array | tuple[int, int], other: Array | tuple[int, int]) -> bool:
    """Whether `other`, scaled to the width of `size`, misses its height by more than a pixel."""
    return bool(abs(size[0] * other[1] / other[0] - size[1]) > 1)
