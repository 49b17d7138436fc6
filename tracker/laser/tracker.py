"""The default laser tracker: a particle filter a person, measured by the leg points nearest to them."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sim.common.clusters import centres_of, clusters_of
from sim.common.kernels import Array
from sim.formats.scans import ScanFrame, Scans
from tracker.interface import Person
from tracker.laser.foreground import Foreground
from tracker.points.tracker import PointTracker
from tracker.settings import TrackerSettings

_LEG_REACH = 0.5  # From the middle of the body, m.
_BEYOND = 0.2  # The tracking area. Farther out, only part of a person is seen, m.
_SAME_PERSON = 0.33  # Two bodies are never nearer, so these are one person's two legs, m.


class LaserTracker:
    def __init__(self, scans: Scans, settings: TrackerSettings | None = None, *, seed: int = 0) -> None:
        """The background is learned here, from a sample of the scans."""
        settings = settings or TrackerSettings()
        self._foreground = Foreground(scans, settings)
        self._filters = PointTracker(settings, scans.site, seed=seed)
        self._area = scans.site.tracked_floor().buffer(_BEYOND)
        # The points of a frame's scans are, on average, this old.
        self._age = (scans.lasers.scans - 1) / (2 * scans.lasers.scans * scans.frame_rate)

    def update(self, frame: ScanFrame) -> list[Person]:
        self._filters.end_outside(self._area)
        points = self._foreground.points(frame)
        return self._filters.update(frame.number, frame.time, self._bodies(points, frame.time))

    def paths(self) -> pd.DataFrame:
        """Everyone so far. Ankles tell nothing of height."""
        return self._filters.paths()

    def _bodies(self, points: Array, time: float) -> Array:
        """Each point goes to the nearest person who is expected there. The others are clustered anew."""
        expected, velocity = self._filters.expected(time - self._age)
        if len(expected):
            doubles = KDTree(expected).query_pairs(_SAME_PERSON, output_type="ndarray")[:, 1]
            expected, velocity = (np.delete(rows, doubles, axis=0) for rows in (expected, velocity))
        owner = KDTree(expected).query(points, distance_upper_bound=_LEG_REACH)[1]
        known = owner < len(expected)
        centres, sizes = centres_of(points[known], owner[known], len(expected))
        strangers, _ = centres_of(points[~known], clusters_of(points[~known], _LEG_REACH))
        strangers = strangers[KDTree(expected).query(strangers)[0] > _LEG_REACH + _SAME_PERSON / 2]
        return np.vstack([(centres + velocity * self._age)[sizes > 0], strangers])
