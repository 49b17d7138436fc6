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
    """One frame of visual angles. Interval i has the edges 2i and 2i + 1.

    Attributes:
        number: The frame number, counted from 0.
        time: The time of the frame, s.
        views: The view of each interval, (n,). Intervals are sorted by view and start.
        intervals: Anticlockwise bearings, (n, 2), radians. The start is in [-π, π), and the end is above it.
        pictures: The images in which they were found, if any.
    """

    number: int
    time: float
    views: Array
    intervals: Array
    pictures: Sequence[Array] = ()

    @classmethod
    def of(
        cls, number: int, time: float, arcs: Sequence[Array], pictures: Sequence[Array] = ()
    ) -> "AngleFrame":
        """Make a frame from each view's intervals.

        Args:
            number: The frame number, counted from 0.
            time: The time of the frame, s.
            arcs: For each view, intervals (n, 2) in radians. They may overlap.
            pictures: The images in which they were found.

        Returns:
            The frame, with overlapping intervals merged.
        """
        unions = [merged(own)[0] for own in arcs]
        views = np.repeat(np.arange(len(unions)), [len(own) for own in unions])
        return cls(number, time, views, np.concatenate(unions), pictures)


Reader = Callable[[Sequence[int]], Iterator[tuple[list[Array], Sequence[Array]] | InputError]]


@dataclass(frozen=True)
class VisualAngles(Source):
    """The frames of several views that give silhouettes as intervals of bearing.

    Attributes:
        site: The site.
        sight: The viewpoints, and what each can see.
        edge_noise: The standard deviation of an edge's bearing, radians.
        outline_noise: A further standard deviation of the outline, m.
        lost: The numbers of the frames found missing or damaged so far.
        has_site: False if the site is only the floor in view, because the recording has no floor plan.
        is_causal: Whether a tracker must learn nothing from later frames.
    """

    kind: ClassVar[str] = "angles"

    site: Site
    sight: Sight
    edge_noise: float
    outline_noise: float
    _read: Reader
    lost: set[int] = field(default_factory=set)
    has_site: bool = True
    is_causal: bool = False

    @property
    def positions(self) -> Array:
        """The positions of its devices on the floor plan, (n, 2), m."""
        return self.sight.origins

    def sees(self, points: Array) -> Array:
        """Test where a person who is alone would be in view.

        Args:
            points: Floor positions, (n, 2), m.

        Returns:
            Booleans, (n,).
        """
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
