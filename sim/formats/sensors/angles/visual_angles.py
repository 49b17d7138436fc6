"""Visual angles, streamed: from a table of them, or from the images of wall cameras."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.lost_frames import note_lost
from sim.formats.sensors.angles.files import AngleFiles, WallCameraFiles
from sim.formats.sensors.angles.silhouettes import ScanLines
from sim.formats.sensors.angles.table import read_intervals
from sim.formats.source import Source
from sim.formats.streams.timestamps import read_timestamps
from sim.formats.timing import Opening, Timeline
from sim.world.angles import merged
from sim.world.site import Site, site_around
from sim.world.viewpoints import CHEST_HEIGHT, Sight, Viewpoint

_CLOTHES = 0.025  # How far a real outline strays from an ellipse, m.


@dataclass(frozen=True)
class AngleFrame:
    """Intervals are in order of view and start. Interval i has the edges 2i and 2i + 1."""

    number: int
    time: float
    views: Array  # The view of each interval.
    intervals: Array  # (n, 2): bearings, anticlockwise, with the start in [-π, π) and the end above it.
    pictures: Sequence[Array] = ()  # The images that they were found in, if any.

    @classmethod
    def of(
        cls, number: int, time: float, arcs: Sequence[Array], pictures: Sequence[Array] = ()
    ) -> "AngleFrame":
        """From each view's intervals, which may overlap."""
        unions = [merged(own)[0] for own in arcs]
        views = np.repeat(np.arange(len(unions)), [len(own) for own in unions])
        return cls(number, time, views, np.concatenate(unions), pictures)


Reader = Callable[[Sequence[int]], Iterator[tuple[list[Array], Sequence[Array]] | InputError]]


@dataclass(frozen=True)
class VisualAngles(Source):
    kind: ClassVar[str] = "angles"

    site: Site
    sight: Sight
    edge_noise: float  # Standard deviation of an edge, radians.
    outline_noise: float  # A further one, m.
    _read: Reader
    lost: set[int] = field(default_factory=set)  # Frames found missing or damaged so far.
    has_site: bool = True
    is_causal: bool = False  # Whether a tracker must learn nothing from later frames.

    @property
    def positions(self) -> Array:
        return self.sight.origins

    def sees(self, points: Array) -> Array:
        return self.sight.views_of(points) > 1

    def _frames(self, numbers: Sequence[int]) -> Iterator[AngleFrame]:
        for number, found in zip(numbers, self._read(numbers), strict=True):
            if not isinstance(found, InputError):
                yield AngleFrame.of(number, self.time_of(number), *found)
            else:
                note_lost(self.lost, number, found)


def open_angle_table(opening: Opening, files: AngleFiles) -> VisualAngles:
    table = read_intervals(opening.folder / files.intervals, len(files.viewpoints))
    first, stamps = table.first_frame(opening.first_frame), None
    if files.timestamps:
        stamps = read_timestamps(opening.folder / files.timestamps, files.time_unit, opening.rate)

    def read(numbers: Sequence[int]) -> Iterator[tuple[list[Array], Sequence[Array]]]:
        return ((table.intervals_at(first + number), ()) for number in numbers)

    timeline = opening.timeline(table.frames_from(first), stamps)
    return _opened(
        opening, timeline, files.viewpoints, CHEST_HEIGHT, (np.radians(files.noise_deg), 0.0), read
    )


def open_wall_cameras(opening: Opening, files: WallCameraFiles) -> VisualAngles:
    lines, height = ScanLines(opening, files), min(camera.pose.position[2] for camera in files.cameras)
    return _opened(
        opening, lines.timeline, lines.viewpoints, height, (lines.pixel_angle, _CLOTHES), lines.read
    )


def _opened(
    opening: Opening,
    timeline: Timeline,
    viewpoints: Sequence[Viewpoint],
    height: float,
    noises: tuple[float, float],
    read: Reader,
) -> VisualAngles:
    site = opening.site or site_around(np.array([viewpoint.position for viewpoint in viewpoints]))
    return VisualAngles(
        opening.folder,
        opening.name,
        site=site,
        sight=Sight(viewpoints, site, height),
        edge_noise=noises[0],
        outline_noise=noises[1],
        _read=read,
        has_site=bool(opening.site),
        is_causal=opening.is_causal,
        **timeline.fields(),
    )
