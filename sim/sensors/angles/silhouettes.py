"""Visual angles from exact geometry. A person is an ellipse as wide as their shoulders and less deep."""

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
from sim.world.viewpoints import BEARING_STEP, CHEST_HEIGHT, Sight

_FALSE_WIDTHS = (np.radians(1.0), np.radians(6.0))


class AngleSensor:
    def __init__(self, rig: AngleRig, installation: Installation) -> None:
        name, self._installation, self._travellers = installation.name, installation, installation.travellers
        self._rig, self._rng = rig, stream(installation.seed, "angle noise", name)
        self._sight = Sight(rig.placed(), installation.site)
        self._mountings = [installation.mounting(view) for view in range(len(rig.placed()))]
        self.files = AngleFiles(
            type="angles",
            viewpoints=[
                one.model_copy(update=mounting.stated_place(one.position, one.yaw_deg))
                for one, mounting in zip(rig.placed(), self._mountings, strict=True)
            ],
            intervals=f"frames/{name}/angles.csv",
            noise_deg=rig.noise_deg,
        )
        writer = AngleWriter(installation.folder / self.files.intervals)
        self._table = installation.truth.enter_context(closing(writer))

    def record(self, exposed: Exposed) -> dict[int, float]:
        own, time, seen = self._installation, exposed.snapshot.time, self.observe(exposed.snapshot)
        stated = []
        for view, (one, mounting) in enumerate(zip(self._rig.placed(), self._mountings, strict=True)):
            turn = mounting.turn_deg_at(time)
            own.truth.note_pose(own.name, view, time, position=one.position, yaw_deg=one.yaw_deg + turn)
            stated.append(seen.intervals[view] + np.radians(mounting.aim_error_deg - turn))
        if not exposed.is_lost:
            self._table.add(exposed.frame, stated)
        return own.truth.add_edges(exposed.frame, own.name, seen)

    def observe(self, snapshot: Snapshot) -> SeenIntervals:
        long = np.array([self._travellers[person].width / 2 for person in snapshot.ids.tolist()])
        # Loads and tall things are ellipses too, and nobody owns their edges.
        seen = [one for one in snapshot.things if one.owner or one.size[2] > CHEST_HEIGHT]
        things = np.reshape([(*one.position, one.heading, *one.size[:2]) for one in seen], (-1, 5))
        ids = np.concatenate([snapshot.ids, np.zeros(len(things), int)])
        offsets = np.vstack([snapshot.positions, things[:, :2]]) - self._sight.origins[:, None]
        own = snapshot.headings + np.pi / 2, long, long * self._rig.depth_share
        shapes = map(np.append, own, (things[:, 2], things[:, 3] / 2, things[:, 4] / 2))
        outlines = tangent_bearings(offsets, *shapes)
        views = [
            self._perturbed(
                *_in_sight(self._sight, view, outlines[view], np.hypot(*offsets[view].T), ids), view
            )
            for view in range(len(outlines))
        ]
        return SeenIntervals(*map(list, zip(*views, strict=True)))

    def _perturbed(
        self, intervals: Array, owners: Array, middles: Array, view: int
    ) -> tuple[Array, Array, Array]:
        rig, rng, viewpoint = self._rig, self._rng, self.files.viewpoints[view]
        intervals = intervals + rng.normal(0, np.radians(rig.noise_deg), intervals.shape)
        kept = (rng.random(len(intervals)) >= rig.missing_intervals) & (intervals[:, 1] > intervals[:, 0])
        count = rng.poisson(rig.false_intervals)
        positions = np.radians(viewpoint.yaw_deg + viewpoint.fov_deg * rng.uniform(-0.5, 0.5, (count, 1)))
        intervals = np.vstack(
            [intervals[kept], positions + rng.uniform(*_FALSE_WIDTHS, (count, 1)) * [-0.5, 0.5]]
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
        middles += parts[: int(person > 0)].mean(axis=1).tolist()
    return *_united(np.reshape(intervals, (-1, 2)), np.array(owners, int).reshape(-1, 2)), np.array(middles)


def _united(intervals: Array, owners: Array) -> tuple[Array, Array]:
    union, sources = merged(intervals)
    return union, np.take_along_axis(owners, sources, axis=0)
