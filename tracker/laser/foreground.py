"""The readings that are not scenery, as points on the floor."""

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.scans import ScanFrame, Scans
from sim.world.site import inside
from tracker.settings import TrackerSettings

_FAR = 1e3  # Stands for no return, m.
_FARTHEST_SHARE = 0.8  # A beam's background is this quantile, so people may be in its way most of the time.
_CELL = 0.05  # Points this near count as one, which evens out near and far legs, m.
_MARGIN = 0.5  # Beyond the tracking area, m.


class Foreground:
    def __init__(self, scans: Scans, settings: TrackerSettings) -> None:
        numbers = np.linspace(0, scans.frame_count - 1, settings.background.samples).astype(int).tolist()
        sample = [frame.ranges[-1] for frame in scans.frames(numbers)]
        if not sample:
            raise InputError(
                f"{scans.folder}: no scan of {scans.name} can be read. Check `ranges` and the beams' angles."
            )
        background = np.quantile(
            np.where(np.array(sample) > 0, sample, _FAR), _FARTHEST_SHARE, axis=0, method="lower"
        )
        self._scans, self._limit = scans, background - settings.laser.margin
        self._area = scans.site.tracked_floor().buffer(_MARGIN)
        if settings.background.trust_site:
            self._area = self._area.difference(scans.site.solid_floor().buffer(2 * _CELL))

    def points(self, frame: ScanFrame) -> Array:
        """Of all the frame's scans together."""
        points = self._scans.points(frame.ranges, (frame.ranges > 0) & (frame.ranges < self._limit))
        cells = np.floor(points / _CELL) @ np.array([1, 1j])
        points = points[np.unique(cells, return_index=True)[1]]
        return points[inside(self._area, points)]
