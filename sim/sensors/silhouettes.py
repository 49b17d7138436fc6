"""Visual angles from exact geometry. A person is an ellipse as wide as their shoulders and half as deep."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.crowd.arrivals import Traveller
from sim.crowd.snapshot import Snapshot
from sim.formats.description import AngleFiles
from sim.scenario.rigs import AngleRig
from sim.world.angles import intervals_of, merged
from sim.world.ellipses import tangent_bearings
from sim.world.site import Site
from sim.world.viewpoints import BEARING_STEP, Sight

_FALSE_WIDTHS = (np.radians(1.0), np.radians(6.0))


@dataclass(frozen=True)
class SeenIntervals:
    """One frame of several views."""

    intervals: list[Array]  # By view, (n, 2).
    owners: list[Array]  # Who touches each of those edges; 0 for nobody.
    members: list[Array]  # How many people each interval holds.

    def touched_shares(self) -> dict[int, float]:
        """For each person, the share of their two edges in every view that they touch."""
        people, counts = np.unique(np.concatenate(self.owners), return_counts=True)
        return dict(zip(people.tolist(), (counts / (2 * len(self.intervals))).tolist(), strict=True))


class AngleSensor:
    def __init__(
        self, name: str, rig: AngleRig, site: Site, travellers: Mapping[int, Traveller], seed: int
    ) -> None:
        self._rig, self._travellers, self._rng = rig, travellers, stream(seed, "angle noise", name)
        self._sight = Sight(rig.placed(), site)
        self.files = AngleFiles(
            type="angles",
            viewpoints=rig.placed(),
            intervals=f"frames/{name}/angles.csv",
            noise_deg=rig.noise_deg,
        )

    def observe(self, snapshot: Snapshot) -> SeenIntervals:
        long = np.array([self._travellers[person].width / 2 for person in snapshot.ids.tolist()])
        offsets = snapshot.positions - self._sight.origins[:, None]
        outlines = tangent_bearings(offsets, snapshot.headings + np.pi / 2, long, long / 2)
        views = [
            self._spoiled(
                *_in_sight(self._sight, view, outlines[view], np.hypot(*offsets[view].T), snapshot.ids), view
            )
            for view in range(len(outlines))
        ]
        return SeenIntervals(*map(list, zip(*views, strict=True)))

    def _spoiled(
        self, intervals: Array, owners: Array, middles: Array, view: int
    ) -> tuple[Array, Array, Array]:
        rig, rng, viewpoint = self._rig, self._rng, self.files.viewpoints[view]
        intervals = intervals + rng.normal(0, np.radians(rig.noise_deg), intervals.shape)
        kept = (rng.random(len(intervals)) >= rig.missing_intervals) & (intervals[:, 1] > intervals[:, 0])
        count = rng.poisson(rig.false_intervals)
        places = np.radians(viewpoint.yaw_deg + viewpoint.fov_deg * rng.uniform(-0.5, 0.5, (count, 1)))
        intervals = np.vstack(
            [intervals[kept], places + rng.uniform(*_FALSE_WIDTHS, (count, 1)) * [-0.5, 0.5]]
        )
        intervals, owners = _united(intervals, np.vstack([owners[kept], np.zeros((count, 2), int)]))
        return (
            intervals,
            owners,
            ((middles - intervals[:, :1]) % (2 * np.pi) <= np.diff(intervals)).sum(axis=1),
        )


def _in_sight(
    sight: Sight, view: int, outlines: Array, distances: Array, ids: Array
) -> tuple[Array, Array, Array]:
    """Merged intervals, their owners, and a bearing on each person seen. Nobody owns a solid's edge."""
    intervals, owners, middles = [], [], []
    for (start, end), distance, person in zip(outlines.tolist(), distances, ids.tolist(), strict=True):
        if np.isnan(start):
            continue
        bins = int((end - start) / BEARING_STEP) + 1
        step = (end - start) / bins
        bearings = start + (np.arange(bins) + 0.5) * step
        parts = intervals_of(sight.sees(view, bearings, distance), start, step)
        intervals += parts.tolist()
        owners += (person * (np.abs(parts - [start, end]) < step / 2)).tolist()
        middles += parts[:1].mean(axis=1).tolist()
    return *_united(np.reshape(intervals, (-1, 2)), np.array(owners, int).reshape(-1, 2)), np.array(middles)


def _united(intervals: Array, owners: Array) -> tuple[Array, Array]:
    union, sources = merged(intervals)
    return union, np.take_along_axis(owners, sources, axis=0)
