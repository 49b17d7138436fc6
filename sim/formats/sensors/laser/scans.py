"""The scans of a laser sensor, streamed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.lost_frames import note_lost
from sim.formats.source import Source
from sim.formats.streams.group import StreamGroup, open_group
from sim.formats.timing import FileName, Opening, Timing
from sim.world.scanners import ScannerArray
from sim.world.site import Site, site_around
from sim.world.viewpoints import Sight, Viewpoint

_USUAL_REACH = 30.0  # m
_ANKLE = 0.2  # m


class LaserFiles(ScannerArray, Timing):
    type: Literal["laser"] = Field("laser", description="Kind of sensor.")
    ranges: FileName = Field(
        description="Images, as scans/%06d.png: a column a beam, and scan by scan a row a scanner."
    )
    range_unit: float = Field(0.001, gt=0, description="Metres for each level of those images.")


@dataclass(frozen=True)
class ScanFrame:
    number: int
    time: float
    ranges: Array  # (scans, scanners, beams), m; 0 where nothing came back.


@dataclass(frozen=True)
class Scans(Source):
    kind: ClassVar[str] = "laser"

    site: Site
    lasers: LaserFiles
    _streams: StreamGroup
    lost: set[int] = field(default_factory=set)  # Frames found missing or damaged so far.
    has_site: bool = True

    @property
    def positions(self) -> Array:
        return self.lasers.origins

    def points(self, ranges: Array, wanted: Array) -> Array:
        """Where on the floor the `wanted` readings lie, (n, 2)."""
        _, scanner, beam = np.nonzero(wanted)
        angles = self.lasers.angles[scanner, beam]
        return self.positions[scanner] + ranges[wanted][:, None] * np.column_stack(
            [np.cos(angles), np.sin(angles)]
        )

    def floor_points(self, frame: ScanFrame) -> Array:
        return self.points(frame.ranges, frame.ranges > 0)

    def sees(self, points: Array) -> Array:
        views = [Viewpoint(**one.model_dump(), fov_deg=self.lasers.span_deg) for one in self.lasers.scanners]
        return Sight(views, self.site, _ANKLE).views_of(points, _USUAL_REACH) > 0

    def _frames(self, numbers: Sequence[int]) -> Iterator[ScanFrame]:
        scans, scanners, beams = shape = self.lasers.scans, *self.lasers.angles.shape
        for number, images in zip(numbers, self._streams.images(numbers), strict=True):
            if isinstance(images, InputError):
                note_lost(self.lost, number, images)
            elif images[0].shape != (scans * scanners, beams):
                note_lost(self.lost, number, f"it should have {scans * scanners} rows of {beams} beams.")
            else:
                ranges = np.nan_to_num(images[0].reshape(shape) * self.lasers.range_unit, posinf=0, neginf=0)
                yield ScanFrame(number, self.time_of(number), np.maximum(ranges, 0))


def open_scans(opening: Opening, lasers: LaserFiles) -> Scans:
    streams = open_group(opening, [(lasers.ranges, True)])
    site = opening.site or site_around(
        np.vstack([lasers.origins - _USUAL_REACH, lasers.origins + _USUAL_REACH])
    )
    return Scans(
        opening.folder, opening.name, site=site, lasers=lasers, _streams=streams, **streams.timeline.fields()
    )
