"""The readings that are not scenery, as points on the floor."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.sensors.laser.scans import Scans
from sim.world.scanners import ScannerArray
from sim.world.site import Site, inside
from tracker.core.coverage import within
from tracker.sensors.laser.background import BeamBackground
from tracker.sensors.laser.knocks import Knocks
from tracker.sensors.laser.widths import WIDE, StillSurfaces, widths_of
from tracker.settings import TrackerSettings

_CELL = 0.05  # Points this near count as one, which evens out near and far legs, m.
_SURVEY = 120.0  # Of the start of a recording, s.
_OWN = 0.5  # Readings this near a track are its own, m.
_NOBODY = np.empty((0, 2))


class Readings(NamedTuple):
    points: Array  # (n, 2)
    is_wide: Array  # Whether each is on a surface that is wider than a pair of legs.
    is_parked: Array  # Whether it is on a wide one that stands still.


class Foreground:
    def __init__(
        self,
        lasers: ScannerArray,
        settings: TrackerSettings,
        site: Site | None,
        area: shapely.Geometry | None,
        margin: float | None = None,
    ) -> None:
        """Points are kept `margin` metres beyond the `area`, by default as far as people are followed."""
        self._origins, self._directions = (
            lasers.origins,
            np.stack([np.cos(lasers.angles), np.sin(lasers.angles)], axis=-1),
        )
        self._area = (
            None if area is None else area.buffer(settings.life_cycle.margin if margin is None else margin)
        )
        trusted = site if settings.background.trust_site else None
        self._solids = trusted.solid_floor().buffer(2 * _CELL) if trusted else shapely.Polygon()
        self._shape = lasers.angles.shape
        self.background = BeamBackground(self._shape, settings.laser.margin)
        self._step = float(np.radians(lasers.step_deg))
        self._still = StillSurfaces(self._shape, self._step)

    def learn_from(self, scans: Scans, knocks: Knocks | None = None) -> None:
        """Look ahead, so that those who are there at the start are no scenery."""
        count, dt = 0, 1 / scans.frame_rate
        for frame in scans.frames():
            if count * dt > _SURVEY:
                break
            self.background.learn(knocks.steadied(frame.ranges, dt) if knocks else frame.ranges, dt)
            count += 1
        if not count and len(scans.numbers):
            raise InputError(
                f"{scans.folder}: no scan of {scans.name} can be read. Check `ranges` and the beams' angles."
            )
        self.background.restart()

    def checked(self, ranges: Array) -> Array:
        """A copy, as (scans, scanners, beams) with 0 for no reading."""
        if not ranges.size or ranges.size % np.prod(self._shape) or ranges.shape[-1:] != self._shape[-1:]:
            raise ValueError(f"Ranges have the shape {ranges.shape}, but a scan is {self._shape}.")
        return np.nan_to_num(ranges, posinf=0, neginf=0).reshape(-1, *self._shape)

    def readings(
        self, ranges: Array, dt: float, people: Array = _NOBODY, things: Array = _NOBODY
    ) -> Readings:
        """From all of a frame's ranges together.

        Nothing near the `people` (n, 2) is learned, and whatever is near the `things` becomes scenery.
        """
        background = self.background
        background.learn(ranges, dt)
        is_new = background.is_new(ranges)
        _, scanner, beam = np.nonzero(is_new)
        points = self._origins[scanner] + ranges[is_new][:, None] * self._directions[scanner, beam]
        may_learn, is_thing = is_new.copy(), np.zeros_like(is_new)
        may_learn[is_new] = ~_is_near(points, people)
        if len(things):
            is_thing[is_new] = _is_near(points, things)
            background.absorb(ranges, is_thing & may_learn)
        is_parked = self._still.are_wide(ranges, is_new, dt)
        is_wide = np.array([widths_of(scan, self._step) for scan in ranges * is_new]) > WIDE
        kept = np.flatnonzero(~background.flickers(ranges, is_new, may_learn, dt)[is_new])
        cells = np.floor(points[kept] / _CELL) @ np.array([1, 1j])
        kept = kept[np.unique(cells, return_index=True)[1]]
        kept = kept[within(self._area, points[kept]) & ~inside(self._solids, points[kept])]
        return Readings(points[kept], (is_wide | is_parked)[is_new][kept], is_parked[is_new][kept])


def _is_near(points: Array, positions: Array) -> Array:
    return KDTree(positions).query(points, distance_upper_bound=_OWN)[0] < np.inf
