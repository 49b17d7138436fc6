"""The frames of one sensor, streamed."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sim.common.ahead import one_ahead
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.footage.rigs import Rig
from sim.formats.footage.streams import Stream
from sim.formats.lost_frames import note_lost
from sim.world.camera import Camera
from sim.world.site import Site
from sim.world.stereo import DepthNoise

_NO_COLOUR = 128


@dataclass(frozen=True)
class Frame:
    number: int
    time: float
    colour: Array  # (height, width, 3) uint8, red first; an even grey from a sensor without colour.
    depth: Array  # (height, width) float32, planar, m; 0 where there is no reading.


@dataclass(frozen=True)
class Reel:
    """A sensor's streams, in step."""

    streams: list[Stream]
    starts: list[int]  # Each stream's number for frame 0.

    def images(
        self, numbers: Sequence[int], shapes: list[tuple[int, ...]] | None = None
    ) -> Iterator[list[Array] | InputError]:
        pairs = zip(self.streams, self.starts, strict=True)
        readers = [stream.read([start + number for number in numbers]) for stream, start in pairs]
        for images in zip(*readers, strict=True):
            errors = [image for image in images if isinstance(image, InputError)]
            if shapes and not errors and [np.shape(image) for image in images] != shapes:
                errors = [InputError("its images differ in size from the others.")]
            yield errors[0] if errors else list(images)


@dataclass(frozen=True)
class Footage:
    """Frames as one ideal, posed `camera` would take them, whatever the files were."""

    folder: Path
    name: str
    frame_rate: float
    frame_count: int
    camera: Camera
    site: Site
    has_site: bool  # False where `site` is only the floor in view.
    has_colour: bool
    depth_noise: DepthNoise
    _reel: Reel
    _rig: Rig
    _shapes: list[tuple[int, ...]]
    lost: set[int] = field(default_factory=set)  # Frames found missing or damaged so far.

    def frame(self, number: int) -> Frame:
        for frame in self.frames([number]):
            return frame
        raise InputError(f"{self.folder}: frame {number} is missing or damaged.")

    def frames(self, numbers: Iterable[int] | None = None) -> Iterator[Frame]:
        """Stream frames in order, preparing the next meanwhile. A bad one is reported once and left out."""
        return one_ahead(
            self._developed(range(self.frame_count) if numbers is None else sorted(set(numbers)))
        )

    def _developed(self, numbers: Sequence[int]) -> Generator[Frame, None, None]:
        for number, images in zip(numbers, self._reel.images(numbers, self._shapes), strict=True):
            if isinstance(images, InputError):
                note_lost(self.lost, number, images)
            else:
                colour, depth = self._rig.develop(images)
                if colour is None:
                    colour = np.full((*depth.shape, 3), _NO_COLOUR, np.uint8)
                yield Frame(number, number / self.frame_rate, colour, depth)
