"""The published tracker: clustering in space and time. It has no motion model.

A frame's points are clustered together with those of the frame before, and a cluster takes the id that
most of its earlier points had. So a hidden person's track breaks, and of two who come close one is absorbed.
"""

from itertools import count

import numpy as np
import pandas as pd

from sim.common.clusters import centres_of, clusters_of
from sim.common.kernels import Array
from sim.formats.sensors.laser.scans import ScanFrame, Scans
from tracker.interface import TRACK_COLUMNS, Person
from tracker.sensors.laser.foreground import Foreground
from tracker.settings import TrackerSettings

_MODEL = "clustering"
_MARGIN = 0.5  # Beyond the tracking area, m.
_LEGS_APART = 0.55  # m


class ClusterTracker:
    def __init__(self, scans: Scans, settings: TrackerSettings, *, online: bool = False) -> None:
        self._settings, self._interval = settings.laser, settings.every / scans.frame_rate
        self._foreground = Foreground(scans.lasers, settings, scans.site, scans.site.tracked_floor(), _MARGIN)
        if not online:
            self._foreground.learn_from(scans)
        self._earlier = np.empty((0, 2)), np.empty(0, int)
        self._stride = settings.every * max(
            1, round(self._settings.thinning * scans.frame_rate / settings.every)
        )
        self._ids, self._rows = count(1), [np.empty((0, 6))]

    def update(self, frame: ScanFrame) -> list[Person]:
        points, (earlier, their_ids) = (
            self._foreground.readings(frame.ranges, self._interval, self._earlier[0]).points,
            self._earlier,
        )
        labels = clusters_of(np.vstack([points, earlier]), self._settings.distance)
        now, before = labels[: len(points)], labels[len(points) :]
        inherited = _commonest(before, their_ids, len(labels))[now]
        # A person's two legs inherit one id. Clusters that have drifted too far apart are two people.
        bodies = clusters_of(np.column_stack([points, inherited * 2 * _LEGS_APART]), _LEGS_APART)
        ids = self._unique(_commonest(bodies, inherited, bodies.max(initial=-1) + 1), np.bincount(bodies))
        self._earlier = points, ids[bodies]
        centres, _ = centres_of(points, bodies)
        if frame.number % self._stride == 0 and len(ids):
            corners = pd.DataFrame(points).groupby(bodies)
            sizes = np.hypot(*(corners.max() - corners.min()).to_numpy().T)
            self._rows.append(
                np.column_stack([np.tile([frame.number, frame.time], (len(ids), 1)), ids, centres, sizes])
            )
        return [
            Person(person, x, y, np.nan, model=_MODEL)
            for person, (x, y) in zip(ids.tolist(), centres.tolist(), strict=True)
        ]

    def paths(self) -> pd.DataFrame:
        """The thinned tracks, without the briefest. `size` is the diagonal of the cluster's box, m."""
        table = pd.DataFrame(np.concatenate(self._rows), columns=["frame", "time", "id", "x", "y", "size"])
        times = table.groupby("id")["time"]
        table = table[times.transform("max") - times.transform("min") >= self._settings.shortest]
        table = table.assign(
            id=pd.factorize(table["id"])[0] + 1, frame=table["frame"].astype(int), model=_MODEL
        )
        return table.reindex(columns=[*TRACK_COLUMNS, "size"])

    def _unique(self, ids: Array, sizes: Array) -> Array:
        """Of the bodies that claim an id, the largest keeps it. All others get new ones."""
        order = np.argsort(-sizes, kind="stable")
        for body in order[pd.Series(ids[order]).duplicated().to_numpy() | (ids[order] == 0)]:
            ids[body] = next(self._ids)
        return ids


def _commonest(labels: Array, ids: Array, count: int) -> Array:
    """For each label, the id that most of its points have; 0 if it has none."""
    pairs, votes = np.unique(labels * (span := ids.max(initial=0) + 1) + ids, return_counts=True)
    found, pairs = np.zeros(count, int), pairs[np.argsort(-votes, kind="stable")]
    voted, firsts = np.unique(pairs // span, return_index=True)
    found[voted] = pairs[firsts] % span
    return found
