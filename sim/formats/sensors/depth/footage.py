"""The frames of one sensor, streamed."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from sim.common.ahead import one_ahead
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.lost_frames import note_lost
from sim.formats.sensors.depth.rigs import Rig, StereoPair
from sim.formats.source import Source
from sim.formats.streams.group import StreamGroup
from sim.world.camera import Camera
from sim.world.sight_lines import in_sight
from sim.world.site import Site
from sim.world.stereo import DepthNoise

_NO_COLOUR = 128
_FEWEST_IN_A_STREAM = 64
_WAIST = 0.9  # m


@dataclass(frozen=True)
class Frame:
    number: int
    time: float
    colour: Array  # (height, width, 3) uint8, red first; an even grey from a sensor without colour.
    depth: Array  # (height, width) float32, planar, m; 0 where there is no reading.


@dataclass(frozen=True)
class StereoCameras:
    """The two cameras whose images a sensor's depth is matched from."""

    rig: StereoPair
    _streams: Sequence[StreamGroup]  # One for each.
    has_stored_depth: bool
    has_own_colour: bool = False  # Whether the colour comes from a third camera.

    def images(self, side: int, numbers: Sequence[int]) -> Iterator[Array | None]:
        """Rectified, from the left (0) or the right (1), for ascending numbers; None if lost."""
        streams = self._streams[side]
        wanted = [number for number in numbers if 0 <= number < streams.timeline.count]
        found = streams.images(wanted)
        for number in numbers:
            images = next(found) if 0 <= number < streams.timeline.count else None
            yield self.rig.rectified(images[0], side) if isinstance(images, list) else None


Reader = Callable[[Sequence[int]], Generator[Frame, None, None]]


@dataclass(frozen=True)
class Footage(Source):
    """Frames as one ideal, posed `camera` would take them, whatever the files were."""

    kind: ClassVar[str] = "depth"

    camera: Camera
    site: Site
    has_site: bool  # False where `site` is only the floor in view.
    has_colour: bool
    depth_noise: DepthNoise
    _streams: StreamGroup
    _rig: Rig
    _shapes: list[tuple[int, ...]]
    lost: set[int] = field(default_factory=set)  # Frames found missing or damaged so far.
    eyes: Callable[[], StereoCameras | None] = lambda: None  # Opens both cameras, if the files have them.
    reader: Reader | None = None  # Takes the place of `decoded`.

    def frame(self, number: int) -> Frame:
        for frame in self.frames([number]):
            return frame
        raise InputError(f"{self.folder}: frame {number} is missing or damaged.")

    def colours(self, numbers: Sequence[int]) -> Iterator[Array | None]:
        """One for each of the ascending numbers, or None."""
        for images in self._streams.images(numbers, self._shapes):
            yield None if isinstance(images, InputError) else self._rig.decode(images)[0]

    def lens_axes(self, camera: Camera) -> Array:
        """The rotation that recording.yaml would state, if the ideal camera had the pose of this one."""
        return self._rig.camera.axes.T @ camera.axes

    @property
    def positions(self) -> Array:
        return self.camera.centre[None, :2]

    def sees(self, points: Array) -> Array:
        return in_sight(self.camera, self.site, points, _WAIST)

    def _frames(self, numbers: Sequence[int]) -> Iterator[Frame]:
        return one_ahead((self.reader or self.decoded)(numbers))

    def is_sample(self, numbers: Sequence[int]) -> bool:
        """Whether frames are picked from here and there. Their errors should then be independent."""
        return (
            len(numbers) < _FEWEST_IN_A_STREAM or float(np.median(np.diff(numbers))) > 0.5 * self.frame_rate
        )

    def decoded(self, numbers: Sequence[int]) -> Generator[Frame, None, None]:
        """The frames as their files give them, on the caller's thread."""
        decode = self._rig.decode if self.is_sample(numbers) else self._rig.decoder()
        for number, images in zip(numbers, self._streams.images(numbers, self._shapes), strict=True):
            if isinstance(images, InputError):
                note_lost(self.lost, number, images)
            else:
                colour, depth = decode(images)
                if colour is None:
                    colour = np.full((*depth.shape, 3), _NO_COLOUR, np.uint8)
                yield Frame(number, self.time_of(number), colour, depth)
