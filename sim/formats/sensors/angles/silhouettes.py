"""Silhouettes in wall cameras, by background subtraction along each one's horizon."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import cv2
import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.past_sample import PastSample
from sim.formats.sensors.angles.files import WallCameraFiles
from sim.formats.streams.group import open_group
from sim.formats.timing import Opening
from sim.vision.optics import optic_for
from sim.world.viewpoints import Viewpoint, horizon_of, intervals_in_view

_ELEVATIONS = np.radians(np.linspace(-0.6, 0.6, 5))  # A band 10 cm high at 5 m.
_SAMPLES = 80
_ALIKE = 8  # Grey levels within which samples of the background agree.
_CONTRAST = 12  # Least difference from the background, in any channel.
_CRACK, _SPECK = 3, 3  # Narrower gaps are closed, and narrower silhouettes dropped, pixels.


class ScanLines:
    def __init__(self, opening: Opening, files: WallCameraFiles) -> None:
        self._streams = open_group(opening, [(camera.images, False) for camera in files.cameras])
        self.timeline, self._is_causal, where = self._streams.timeline, opening.is_causal, opening.where
        (images,) = self._streams.sample(1, opening)
        self._shapes = [image.shape for image in images]
        self.viewpoints: list[Viewpoint] = []
        self._pixels: list[Array] = []
        for index, (own, image) in enumerate(zip(files.cameras, images, strict=True)):
            optic = optic_for(own.camera, image, where)
            camera = optic.ideal().placed(np.array(own.pose.position), own.pose.axes)
            try:
                viewpoint, pixels = horizon_of(camera, _ELEVATIONS)
            except ValueError as error:
                raise InputError(f"{where}.cameras[{index}]: {error}") from None
            rays = np.dstack([pixels, np.ones(pixels.shape[:2])]) @ np.linalg.inv(camera.matrix).T
            distorted = optic.pixels(rays.reshape(-1, 3))
            self.viewpoints.append(viewpoint)
            self._pixels.append(distorted.reshape(pixels.shape).astype(np.float32))
        self.pixel_angle = float(np.radians(self.viewpoints[0].fov_deg) / self._pixels[0].shape[1])

    def read(self, numbers: Sequence[int]) -> Iterator[tuple[list[Array], list[Array]] | InputError]:
        """Each frame's intervals by view, and its images."""
        past: PastSample[list[Array]] = PastSample(_SAMPLES)
        backgrounds = [] if self._is_causal else self._backgrounds
        for images in self._streams.images(numbers, self._shapes):
            if isinstance(images, InputError):
                yield images
                continue
            bands = self._bands(images)
            if self._is_causal and past.wants(1 / self.timeline.rate) and past.add(bands):
                backgrounds = [_background(np.array(own)) for own in zip(*past.items, strict=True)]
            views = zip(bands, backgrounds, self.viewpoints, strict=True)
            yield [intervals_in_view(_foreground(band, empty), view) for band, empty, view in views], images

    def _bands(self, images: list[Array]) -> list[Array]:
        return [
            cv2.remap(image, pixels, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(
                np.float32
            )
            for image, pixels in zip(images, self._pixels, strict=True)
        ]

    @cached_property
    def _backgrounds(self) -> list[Array]:
        numbers = np.unique(np.linspace(0, self.timeline.count - 1, _SAMPLES).astype(int)).tolist()
        found = [
            self._bands(images)
            for images in self._streams.images(numbers, self._shapes)
            if not isinstance(images, InputError)
        ]
        return [_background(np.array(bands)) for bands in zip(*found, strict=True)]


def _gain(band: Array, background: Array) -> float:
    """The commonest ratio of brightness, since someone near the lens may fill most of the view."""
    ratios = np.sort(np.log((band.sum(axis=-1) + 3) / (background.sum(axis=-1) + 3)), axis=None)
    ratios, run = ratios[np.abs(ratios) < 0.4], ratios.size // 10
    if len(ratios) <= run or not run:
        return 1.0
    return float(np.exp(ratios[np.argmin(ratios[run:] - ratios[:-run]) + run // 2]))


def _background(bands: Array) -> Array:
    """Each pixel's commonest colour. A median fails in a doorway that is filled half of the time."""
    background = np.quantile(bands, 0.6, axis=0)
    bands = np.array([band / _gain(band, background) for band in bands])
    grey = bands.mean(axis=-1)
    company = np.array([(np.abs(grey - one) < _ALIKE).sum(axis=0) for one in grey])
    agrees = np.abs(grey - np.take_along_axis(grey, company.argmax(axis=0)[None], 0)) < _ALIKE
    return (bands * agrees[..., None]).sum(axis=0) / agrees.sum(axis=0)[..., None]


def _foreground(band: Array, background: Array) -> Array:
    difference = np.abs(band / _gain(band, background) - background).max(axis=-1).mean(axis=0)
    # Blur widens a silhouette of high contrast, so its edge is put at half of the contrast beside it.
    beside = cv2.dilate(difference[None], np.ones((1, 5), np.uint8))[0]
    marked = (difference > np.maximum(_CONTRAST, beside / 2)).astype(np.uint8)[None]
    for operation, size in ((cv2.MORPH_CLOSE, _CRACK), (cv2.MORPH_OPEN, _SPECK)):
        marked = cv2.morphologyEx(marked, operation, np.ones((1, size), np.uint8))
    return marked[0] > 0
