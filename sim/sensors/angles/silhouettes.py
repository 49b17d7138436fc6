"""Visual angles from exact geometry. A person is an ellipse as wide as their shoulders and half as deep."""

from contextlib import closing

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.sensors.angles.files import AngleFiles
from sim.formats.sensors.angles.table import AngleWriter
from sim.sensors.angles.rigs import AngleRig
from sim.sensors.rig import Exposed, Installation
from sim.sensors.sensor_truth import SeenIntervals
from sim.world.angles import intervals_of, merged
from sim.world.ellipses import tangent_bearings
from sim.world.people import Snapshot
from sim.world.viewpoints import BEARING_STEP, Sight

_FALSE_WIDTHS = (np.radians(1.0), np.radians(6.0))


class AngleSensor:
    def __init__(self, rig: AngleRig, installation: Installation) -> None:
        name, self._installation, self._travellers = installation.name, installation, installation.travellers
        self._rig, self._rng = rig, stream(installation.seed, "angle noise", name)
        self._sight = Sight(rig.placed(), installation.site)
        self.files = AngleFiles(
            type="angles",
            viewpoints=rig.placed(),
            intervals=f"frames/{name}/angles.csv",
            noise_deg=rig.noise_deg,
        )
        writer = AngleWriter(installation.folder / self.files.intervals)
        self._table = installation.truth.enter_context(closing(writer))

    def record(self, exposed: Exposed) -> dict[int, float]:
        seen = self.observe(exposed.snapshot)
        self._table.add(exposed.frame, seen.intervals)
        return self._installation.truth.add_edges(exposed.frame, self._installation.name, seen)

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
