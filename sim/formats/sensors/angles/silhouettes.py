"""Reads the band along each wall camera's horizon, and gives the silhouettes in it."""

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
from sim.vision.scan_lines import background_of, foreground_of
from sim.world.viewpoints import Viewpoint, horizon_of, intervals_in_view

_ELEVATIONS = np.radians(np.linspace(-0.6, 0.6, 5))  # A band 10 cm high at 5 m.
_SAMPLES = 80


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
                backgrounds = [background_of(np.array(own)) for own in zip(*past.items, strict=True)]
            views = zip(bands, backgrounds, self.viewpoints, strict=True)
            yield [intervals_in_view(foreground_of(band, empty), view) for band, empty, view in views], images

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
        return [background_of(np.array(bands)) for bands in zip(*found, strict=True)]
