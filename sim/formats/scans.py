"""The scans of a laser sensor, streamed."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.description import Description, LaserFiles
from sim.formats.images import read_levels
from sim.world.site import Site, site_around

log = logging.getLogger("crowdtwin")

_MOST_REPORTED = 10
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
                if number not in self.lost and len(self.lost) < _MOST_REPORTED:
                    log.warning("Frame %d is left out: %s", number, error)
                self.lost.add(number)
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
        described.first_frame or 0,
    )
