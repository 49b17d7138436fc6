"""A detector's boxes, made from the geometry of the scene with the errors that real detectors have."""

import csv

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.images import write_image
from sim.formats.lenses import Lens, Pose
from sim.formats.sensors.boxes.files import BoxFiles
from sim.sensors.boxes.rig import BoxRig
from sim.sensors.exposure import Exposure, Noise
from sim.sensors.rig import Exposed, Installation
from sim.world.people import Snapshot
from sim.world.sight_lines import is_unobstructed
from sim.world.site import inside

# Points round a body: the height of each ring as a share of its own, and its radius as a share of its width.
_RINGS = np.array([(0, 0.3), (0.25, 0.35), (0.5, 0.45), (0.65, 0.5), (0.8, 0.5), (0.93, 0.2), (1, 0.08)])
_AROUND = np.linspace(0, 2 * np.pi, 8, endpoint=False)
_DEPTH = 0.65  # Of a walking body, against its width.
_HALF_FOUND, _SOFTNESS = (
    0.35,
    0.08,
)  # The visible fraction at which half are found, and the width of that step.


class BoxDetector:
    def __init__(self, rig: BoxRig, installation: Installation) -> None:
        name, self._own, self._rig, self._camera = installation.name, installation, rig, rig.camera()
        self._rng, camera = stream(installation.seed, "detector", name), self._camera
        self.files = BoxFiles(
            type="boxes",
            boxes=f"frames/{name}/boxes.txt",
            camera=Lens(**camera.model_dump(exclude={"position", "rotation"})),
            pose=Pose(position=camera.position, rotation=camera.rotation),
            **{"images": f"frames/{name}/left/%06d.jpg"} if rig.video else {},
        )
        if rig.video:
            installation.stage([camera])
            self._exposure = Exposure(Noise(), stream(installation.seed, "exposure", name))
        (path := installation.folder / self.files.boxes).parent.mkdir(parents=True, exist_ok=True)
        file = installation.truth.enter_context(path.open("w", encoding="utf-8", newline=""))
        self._table = csv.writer(file, lineterminator="\n")
        self._size = np.array([camera.width, camera.height])
        self._errors: dict[int, Array] = {}
        self._time = 0.0
        self._fixed = self._anywhere(rig.fixed_boxes)
        self._fixed_rates, self._fixed_scores = self._rng.uniform([0.3, 0.35], 0.85, (len(self._fixed), 2)).T

    def record(self, exposed: Exposed) -> dict[int, float]:
        rig, rng, snapshot = self._rig, self._rng, exposed.snapshot
        ids, boxes, visible, hidden_from = self._bodies(snapshot)
        sizes = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
        found = (
            (1 - rig.missed)
            / (1 + np.exp((_HALF_FOUND - visible) / _SOFTNESS))
            / (1 + (rig.least_size / sizes) ** 6)
        )
        is_found = rng.random(len(ids)) < found
        seen = boxes + rig.error * (sizes * (2 - visible))[:, None] * self._lasting_errors(ids, snapshot.time)
        seen[:, 3] = np.where(
            rng.random(len(ids)) < rig.shortened, np.minimum(seen[:, 3], hidden_from), seen[:, 3]
        )
        scores = 1 / (1 + np.exp(-rng.normal(5 * visible - 2, 1.1)))
        is_double = is_found & (rng.random(len(ids)) < rig.doubles)
        doubles = seen[is_double] + rng.normal(0, 0.14, (is_double.sum(), 4)) * sizes[is_double, None]
        is_on = rng.random(len(self._fixed)) < self._fixed_rates
        fixed = (
            self._fixed[is_on]
            + rng.normal(0, rig.error / 2, (is_on.sum(), 4))
            * np.ptp(self._fixed[is_on, 1::2], axis=1)[:, None]
        )
        false = self._anywhere(rng.poisson(rig.false_boxes))
        weak = (
            scores[is_double] * rng.uniform(0.2, 0.7, len(doubles)),
            rng.normal(self._fixed_scores[is_on], 0.08),
        )
        every = np.concatenate([scores[is_found], *weak, 0.1 + 0.9 * rng.beta(1.2, 4, len(false))])
        self._write(exposed.frame, np.vstack([seen[is_found], doubles, fixed, false]), every.clip(0.05, 1))
        if self.files.images:
            image = self._exposure.capture(exposed.images[0], 0, snapshot.time)
            write_image(self._own.folder / (self.files.images % exposed.frame), image)
        return dict(zip(ids.tolist(), visible.round(4).tolist(), strict=True))

    def _bodies(self, snapshot: Snapshot) -> tuple[Array, Array, Array, Array]:
        """Of those in the image: ids, true boxes, visible fractions, and the lowest row seen of each."""
        bodies = [self._own.travellers[person] for person in snapshot.ids.tolist()]
        heights, widths = (np.array([getattr(one, key) for one in bodies]) for key in ("height", "width"))
        points = _outlines(snapshot.positions, snapshot.headings, heights, widths)
        pixels = self._camera.project(points)
        is_in = (pixels[..., 2] > 0.2).all(axis=(1, 2)) & self._camera.sees(points).any(axis=(1, 2))
        points, pixels = points[is_in], pixels[is_in]
        boxes = np.hstack([pixels[..., :2].min(axis=(1, 2)), pixels[..., :2].max(axis=(1, 2))])
        is_seen, ranges = (
            self._camera.sees(points),
            np.linalg.norm(points.mean(axis=(1, 2)) - self._camera.centre, axis=1),
        )
        for box, distance in zip(boxes, ranges, strict=True):
            # A body fills about the ellipse in its box.
            offsets = (pixels[..., :2] - (box[:2] + box[2:]) / 2) / ((box[2:] - box[:2]) * 0.55)
            is_seen &= ~(((offsets**2).sum(axis=-1) < 1) & (ranges > distance)[:, None, None])
        for ring, (level, _) in enumerate(_RINGS if self._own.site.solids() else ()):
            is_seen[:, ring] &= is_unobstructed(
                self._camera.centre, self._own.site, points[:, ring].mean(axis=1)[:, :2], level * 1.7
            )[:, None]
        lowest = np.where(is_seen, pixels[..., 1], -np.inf).max(axis=(1, 2))
        return snapshot.ids[is_in], boxes, is_seen.mean(axis=(1, 2)), np.maximum(lowest, boxes[:, 1] + 8)

    def _lasting_errors(self, ids: Array, time: float) -> Array:
        kept = np.exp(-(time - self._time) / self._rig.error_time) if self._rig.error_time else 0.0
        fresh = self._rng.standard_t(8, (len(ids), 4)) * np.sqrt(0.75)
        before = np.reshape([self._errors.get(person, np.nan * fresh[0]) for person in ids.tolist()], (-1, 4))
        errors = np.where(np.isnan(before), fresh, kept * before + np.sqrt(1 - kept**2) * fresh)
        self._errors, self._time = dict(zip(ids.tolist(), errors, strict=True)), time
        return errors

    def _anywhere(self, count: int) -> Array:
        """Boxes of things about the size of a person, on the floor in view."""
        rays = self._camera.rays(*(self._rng.random((4 * count, 2)) * self._size).T)
        rays = rays[rays[:, 2] < -0.02]
        places = (self._camera.centre - rays * self._camera.centre[2] / rays[:, 2:])[:, :2]
        places = places[inside(self._own.site.tracked_floor().buffer(2), places)][:count]
        heights = self._rng.uniform(1.1, 2.1, len(places))
        pixels = self._camera.project(_outlines(places, 0 * heights, heights, heights / 3.5))
        return np.hstack([pixels[..., :2].min(axis=(1, 2)), pixels[..., :2].max(axis=(1, 2))])

    def _write(self, frame: int, boxes: Array, scores: Array) -> None:
        """As MOTChallenge text, whose frames and pixels count from 1."""
        middles, halves = (
            (boxes[:, :2] + boxes[:, 2:]) / 2,
            (boxes[:, 2:] - boxes[:, :2]) / 2 * self._rig.padding,
        )
        low, high = (np.clip(middles + side * halves + 0.5, 0, self._size) for side in (-1, 1))
        rows = np.column_stack([(low + 1).round(1), (high - low).round(1), scores.round(3)])
        for row in rows[np.argsort(-scores)].tolist():
            if min(row[2:4]) >= 2:
                self._table.writerow([frame + 1, -1, *row, -1, -1, -1])


def _outlines(positions: Array, headings: Array, heights: Array, widths: Array) -> Array:
    """(people, rings, points, 3)."""
    ring = (_DEPTH * np.cos(_AROUND) + 1j * np.sin(_AROUND)) * _RINGS[:, 1:]
    flat = (positions @ [1, 1j])[:, None, None] + (widths * np.exp(1j * headings))[:, None, None] * ring
    return np.stack(
        np.broadcast_arrays(flat.real, flat.imag, heights[:, None, None] * _RINGS[:, :1]), axis=-1
    )
