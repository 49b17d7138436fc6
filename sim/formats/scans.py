"""The scans of a laser sensor, streamed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.description import Description, LaserFiles
from sim.formats.footage.streams import open_stream
from sim.formats.images import read_levels
from sim.formats.lost_frames import note_lost
from sim.world.site import Site, site_around

_USUAL_REACH = 30.0  # m


@dataclass(frozen=True)
class ScanFrame:
    number: int
    time: float
    ranges: Array  # (scans, scanners, beams), m; 0 where nothing came back.


@dataclass(frozen=True)
class Scans:
    folder: Path
    name: str
    frame_rate: float
    frame_count: int
    site: Site
    lasers: LaserFiles
    _first: int
    lost: set[int] = field(default_factory=set)  # Frames found missing or damaged so far.

    def frames(self, numbers: Iterable[int] | None = None) -> Iterator[ScanFrame]:
        """Stream frames in order. A bad one is reported once and left out."""
        shape = (self.lasers.scans, *self._directions.shape[:2])
        for number in range(self.frame_count) if numbers is None else sorted(set(numbers)):
            file = self.folder / (self.lasers.ranges % (self._first + number))
            try:
                levels = read_levels(file)
                if levels.shape != (shape[0] * shape[1], shape[2]):
                    raise InputError(f"{file}: should have {shape[0] * shape[1]} rows of {shape[2]} beams.")
            except InputError as error:
                note_lost(self.lost, number, error)
            else:
                ranges = np.nan_to_num(levels.reshape(shape) * self.lasers.range_unit, posinf=0, neginf=0)
                yield ScanFrame(number, number / self.frame_rate, np.maximum(ranges, 0))

    def points(self, ranges: Array, wanted: Array) -> Array:
        """Where on the floor the `wanted` readings lie."""
        _, scanner, beam = np.nonzero(wanted)
        return self._origins[scanner] + ranges[wanted][:, None] * self._directions[scanner, beam]

    @cached_property
    def _directions(self) -> Array:
        return np.stack([np.cos(self.lasers.angles), np.sin(self.lasers.angles)], axis=-1)

    @cached_property
    def _origins(self) -> Array:
        return self.lasers.origins


def open_scans(file: Path, described: Description, name: str, lasers: LaserFiles) -> Scans:
    if described.frame_rate is None or described.frame_count is None:
        raise InputError(f"{file}: laser scans need frame_rate and frame_count. Add them.")
    # Refuses a pattern that matches nothing.
    lowest = (
        open_stream(file.parent, lasers.ranges, levels=True).first if "%" in Path(lasers.ranges).name else 0
    )
    site = described.site or site_around(
        np.vstack([lasers.origins - _USUAL_REACH, lasers.origins + _USUAL_REACH])
    )
    return Scans(
        file.parent,
        name,
        described.frame_rate,
        described.frame_count,
        site,
        lasers,
        lowest if described.first_frame is None else described.first_frame,
    )
