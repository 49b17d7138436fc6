"""The scans of a laser sensor, streamed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.bags.bag import Bag
from sim.formats.lost_frames import note_lost
from sim.formats.sensors.laser.files import LaserFiles
from sim.formats.sensors.laser.topics import from_bag
from sim.formats.source import Source
from sim.formats.streams.group import StreamGroup, grouped, open_group
from sim.formats.timing import Opening
from sim.world.site import Site, site_around
from sim.world.viewpoints import Sight, Viewpoint

_USUAL_REACH = 30.0  # m
_ANKLE = 0.2  # m


@dataclass(frozen=True)
class ScanFrame:
    """One frame of laser scans.

    Attributes:
        number: The frame number, counted from 0.
        time: The time of the frame, s.
        ranges: The ranges, (scans, scanners, beams), m. They are 0 where nothing came back.
    """

    number: int
    time: float
    ranges: Array


@dataclass(frozen=True)
class Scans(Source):
    """The frames of one or more laser scanners.

    Attributes:
        site: The site.
        lasers: The scanners' poses and beams.
        lost: The numbers of the frames found missing or damaged so far.
        has_site: False if the site is only the floor in view, because the recording has no floor plan.
        only: If given, the index of the one scanner whose readings are used.
    """

    kind: ClassVar[str] = "laser"

    site: Site
    lasers: LaserFiles
    _streams: StreamGroup
    lost: set[int] = field(default_factory=set)
    has_site: bool = True
    only: int | None = None

    @property
    def positions(self) -> Array:
        """The positions of its devices on the floor plan, (n, 2), m."""
        return self.lasers.origins

    def points(self, ranges: Array, wanted: Array) -> Array:
        """Convert readings to floor positions.

        Args:
            ranges: A frame's ranges, (scans, scanners, beams), m.
            wanted: Booleans of the same shape, which select n readings.

        Returns:
            Floor positions, (n, 2), m.
        """
        _, scanner, beam = np.nonzero(wanted)
        angles = self.lasers.angles[scanner, beam]
        return self.positions[scanner] + ranges[wanted][:, None] * np.column_stack(
            [np.cos(angles), np.sin(angles)]
        )

    def floor_points(self, frame: ScanFrame) -> Array:
        """Give what a frame shows as points to draw on the floor plan.

        Args:
            frame: One of its frames.

        Returns:
            Floor positions, (n, 2), m.
        """
        return self.points(frame.ranges, frame.ranges > 0)

    def sees(self, points: Array) -> Array:
        """Test where a person who is alone would be in view.

        Args:
            points: Floor positions, (n, 2), m.

        Returns:
            Booleans, (n,).
        """
        views = [
            Viewpoint(**one.model_dump(), fov_deg=min(self.lasers.span_deg, 360))
            for one in self.lasers.scanners
        ]
        return Sight(views, self.site, _ANKLE).views_of(points, self.lasers.max_range or _USUAL_REACH) > 0

    def _frames(self, numbers: Sequence[int]) -> Iterator[ScanFrame]:
        scans, scanners, beams = shape = self.lasers.scans, *self.lasers.angles.shape
        for number, images in zip(numbers, self._streams.images(numbers), strict=True):
            if isinstance(images, InputError):
                note_lost(self.lost, number, images)
            elif images[0].shape != (scans * scanners, beams):
                note_lost(self.lost, number, f"it should have {scans * scanners} rows of {beams} beams.")
            else:
                yield ScanFrame(number, self.time_of(number), self._metres(images[0].reshape(shape)))

    def _metres(self, levels: Array) -> Array:
        lasers = self.lasers
        ranges = np.nan_to_num(levels * lasers.range_unit, posinf=0, neginf=0)
        ranges[(ranges < lasers.min_range) | (ranges >= (lasers.max_range or np.inf))] = 0
        if self.only is not None:
            ranges[:, np.arange(ranges.shape[1]) != self.only] = 0
        return ranges[..., ::-1].copy() if lasers.upside_down else ranges


def open_scans(opening: Opening, lasers: LaserFiles) -> Scans:
    known: dict[str, Any] = {"has_pose": lasers.is_placed, "has_site": bool(opening.site)}
    if lasers.bag:
        lasers, topic = from_bag(lasers, Bag(opening.folder / lasers.bag))
        streams = grouped(opening, [topic])
    else:
        streams = open_group(opening, [(str(lasers.ranges), True)])
    reach = lasers.max_range or _USUAL_REACH
    site = opening.site or site_around(np.vstack([lasers.origins - reach, lasers.origins + reach]))
    return Scans(
        opening.folder,
        opening.name,
        site=site,
        lasers=lasers,
        _streams=streams,
        **streams.timeline.fields() | known,
    )
