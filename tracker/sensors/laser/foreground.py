"""The readings that are not scenery, as points on the floor."""

import numpy as np
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.past_sample import PastSample
from sim.formats.sensors.laser.scans import Scans
from sim.world.scanners import ScannerArray
from sim.world.site import Site, inside
from tracker.core.coverage import within
from tracker.settings import TrackerSettings

_FAR = 1e3  # Stands for no return, m.
_FARTHEST_SHARE = 0.8  # A beam's background is this quantile, so people may be in its way most of the time.
_CELL = 0.05  # Points this near count as one, which evens out near and far legs, m.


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
        self._origins, self._settings = lasers.origins, settings
        self._directions = np.stack([np.cos(lasers.angles), np.sin(lasers.angles)], axis=-1)
        self._area = (
            None if area is None else area.buffer(settings.life_cycle.margin if margin is None else margin)
        )
        trusted = site if settings.background.trust_site else None
        self._solids = trusted.solid_floor().buffer(2 * _CELL) if trusted else shapely.Polygon()
        self._past: PastSample[Array] | None = PastSample(settings.background.samples)
        self._limit = np.zeros(self._directions.shape[:2])

    def learn_from(self, scans: Scans) -> None:
        """From frames of the whole recording. Without this, it is learned from the past alone."""
        numbers = np.linspace(0, scans.frame_count - 1, self._settings.background.samples).astype(int)
        sample = [frame.ranges[-1] for frame in scans.frames(numbers.tolist())]
        if not sample:
            raise InputError(
                f"{scans.folder}: no scan of {scans.name} can be read. Check `ranges` and the beams' angles."
            )
        self._past = None
        self._learn(sample)

    def points(self, ranges: Array, dt: float) -> Array:
        """(n, 2), from all of a frame's ranges together."""
        if ranges.size % self._limit.size or ranges.shape[-1:] != self._limit.shape[-1:]:
            raise ValueError(f"Ranges have the shape {ranges.shape}, but a scan is {self._limit.shape}.")
        ranges = np.nan_to_num(ranges, posinf=0, neginf=0).reshape(-1, *self._limit.shape)
        if self._past and self._past.wants(dt) and self._past.add(ranges[-1]):
            self._learn(self._past.items)
        is_new = (ranges > 0) & (ranges < self._limit)
        _, scanner, beam = np.nonzero(is_new)
        points = self._origins[scanner] + ranges[is_new][:, None] * self._directions[scanner, beam]
        cells = np.floor(points / _CELL) @ np.array([1, 1j])
        points = points[np.unique(cells, return_index=True)[1]]
        return points[within(self._area, points) & ~inside(self._solids, points)]

    def _learn(self, sample: list[Array]) -> None:
        ranges = np.where(np.array(sample) > 0, sample, _FAR)
        self._limit = (
            np.quantile(ranges, _FARTHEST_SHARE, axis=0, method="lower") - self._settings.laser.margin
        )
