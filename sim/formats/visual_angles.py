"""Visual angles, streamed: from a table of them, or from the images of wall cameras."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.angle_table import read_intervals
from sim.formats.description import AngleFiles, Description, WallCameraFiles
from sim.formats.footage.horizons import Horizons
from sim.formats.lost_frames import note_lost
from sim.world.angles import merged
from sim.world.site import Site, site_around
from sim.world.viewpoints import CHEST_HEIGHT, Sight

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
class VisualAngles:
    folder: Path
    name: str
    frame_rate: float
    frame_count: int
    site: Site
    sight: Sight
    edge_noise: float  # Standard deviation of an edge, radians.
    outline_noise: float  # A further one, m.
    _read: Reader
    lost: set[int] = field(default_factory=set)  # Frames found missing or damaged so far.

    def frames(self, numbers: Iterable[int] | None = None) -> Iterator[AngleFrame]:
        """Stream frames in order. A bad one is reported once and left out."""
        wanted = range(self.frame_count) if numbers is None else sorted(set(numbers))
        for number, found in zip(wanted, self._read(wanted), strict=True):
            if not isinstance(found, InputError):
                yield AngleFrame.of(number, number / self.frame_rate, *found)
            else:
                note_lost(self.lost, number, found)


def open_angles(
    file: Path, described: Description, name: str, files: AngleFiles | WallCameraFiles
) -> VisualAngles:
    read: Reader
    height = CHEST_HEIGHT
    if isinstance(files, AngleFiles):
        if described.frame_rate is None:
            raise InputError(f"{file}: frame_rate: missing, and a table of angles does not say it. Add it.")
        table = read_intervals(file.parent / files.intervals, len(files.viewpoints))
        first, rate, viewpoints = (
            table.first_frame(described.first_frame),
            described.frame_rate,
            files.viewpoints,
        )
        count, noises = described.frame_count or table.frames_from(first), (np.radians(files.noise_deg), 0.0)

        def read(numbers: Sequence[int]) -> Iterator[tuple[list[Array], Sequence[Array]]]:
            return ((table.intervals_at(first + number), ()) for number in numbers)
    else:
        horizons = Horizons(file, described, f"{file}: sensors.{name}", files)
        count, rate, viewpoints = horizons.frame_count, horizons.frame_rate, tuple(horizons.viewpoints)
        height = min(camera.pose.position[2] for camera in files.cameras)
        read, noises = horizons.read, (horizons.pixel_angle, _CLOTHES)
    origins = np.array([viewpoint.position for viewpoint in viewpoints])
    site = described.site or site_around(origins)
    return VisualAngles(file.parent, name, rate, count, site, Sight(viewpoints, site, height), *noises, read)
