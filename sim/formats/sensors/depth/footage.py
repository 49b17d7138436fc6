"""The frames of one sensor, streamed."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from sim.common.ahead import one_ahead
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.lost_frames import note_lost
from sim.formats.source import Source
from sim.formats.streams.group import StreamGroup
from sim.vision.rigs import Rig, StereoPair
from sim.world.camera import Camera
from sim.world.sight_lines import in_sight
from sim.world.site import Site
from sim.world.stereo import DepthNoise

_NO_COLOUR = 128
_FEWEST_IN_A_STREAM = 64
_WAIST = 0.9  # m


@dataclass(frozen=True)
class Frame:
    """One frame of a depth camera or stereo pair.

    Attributes:
        number: The frame number, counted from 0.
        time: The time of the frame, s.
        colour: The RGB image, (height, width, 3) uint8. It is grey if the sensor has no colour.
        depth: Planar depth, (height, width) float32, m. It is 0 where there is no reading.
    """

    number: int
    time: float
    colour: Array
    depth: Array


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
    """The frames of a depth camera or stereo pair, as one ideal pinhole camera would take them.

    Attributes:
        camera: The ideal camera, with its pose.
        site: The site.
        has_site: False if the site is only the floor in view, because the recording has no floor plan.
        has_colour: Whether the sensor gives images as well as depth.
        depth_noise: The standard deviation of depth, as a function of depth.
        lost: The numbers of the frames found missing or damaged so far.
        eyes: Opens the left and right cameras, if the files have both.
        reader: A function that replaces `decoded`.
    """

    kind: ClassVar[str] = "depth"

    camera: Camera
    site: Site
    has_site: bool
    has_colour: bool
    depth_noise: DepthNoise
    _streams: StreamGroup
    _rig: Rig
    _shapes: list[tuple[int, ...]]
    lost: set[int] = field(default_factory=set)
    eyes: Callable[[], StereoCameras | None] = lambda: None
    reader: Reader | None = None

    def frame(self, number: int) -> Frame:
        """Read one frame. A missing or damaged one raises `InputError`.

        Args:
            number: The frame number, counted from 0.

        Returns:
            The frame.
        """
        for frame in self.frames([number]):
            return frame
        raise InputError(f"{self.folder}: frame {number} is missing or damaged.")

    def colours(self, numbers: Sequence[int]) -> Iterator[Array | None]:
        """Read only the images.

        Args:
            numbers: Frame numbers, in ascending order.

        Returns:
            An RGB image (height, width, 3) for each number, or None for a lost frame.
        """
        for images in self._streams.images(numbers, self._shapes):
            yield None if isinstance(images, InputError) else self._rig.decode(images)[0]

    def lens_axes(self, camera: Camera) -> Array:
        """Convert a pose of the ideal camera to one of the real lens.

        Args:
            camera: The ideal camera in some pose.

        Returns:
            The rotation (3, 3) that recording.yaml would state for that pose.
        """
        return self._rig.camera.axes.T @ camera.axes

    @property
    def positions(self) -> Array:
        """The positions of its devices on the floor plan, (n, 2), m."""
        return self.camera.centre[None, :2]

    def sees(self, points: Array) -> Array:
        """Test where a person who is alone would be in view.

        Args:
            points: Floor positions, (n, 2), m.

        Returns:
            Booleans, (n,).
        """
        return in_sight(self.camera, self.site, points, _WAIST)

    def _frames(self, numbers: Sequence[int]) -> Iterator[Frame]:
        return one_ahead((self.reader or self.decoded)(numbers))

    def is_sample(self, numbers: Sequence[int]) -> bool:
        """Test whether frames are a sparse sample, whose errors should be independent.

        Args:
            numbers: Frame numbers, in ascending order.

        Returns:
            False if they follow each other closely.
        """
        return (
            len(numbers) < _FEWEST_IN_A_STREAM or float(np.median(np.diff(numbers))) > 0.5 * self.frame_rate
        )

    def decoded(self, numbers: Sequence[int]) -> Generator[Frame, None, None]:
        """Decode frames on the caller's thread, without reading ahead.

        Args:
            numbers: Frame numbers, in ascending order.

        Returns:
            The frames that are not lost.
        """
        decode = self._rig.decode if self.is_sample(numbers) else self._rig.decoder()
        for number, images in zip(numbers, self._streams.images(numbers, self._shapes), strict=True):
            if isinstance(images, InputError):
                note_lost(self.lost, number, images)
            else:
                colour, depth = decode(images)
                if colour is None:
                    colour = np.full((*depth.shape, 3), _NO_COLOUR, np.uint8)
                yield Frame(number, self.time_of(number), colour, depth)
