"""The model of an ordinary camera with a detector.

Each particle's body is projected into the image. A hidden person is expected to be missed, or to have a box
that ends where they are hidden.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.boxes.boxes import Boxes
from sim.world.people import USUAL_HEIGHT
from sim.world.sight_lines import is_unobstructed
from tracker.core.appearance import zone_sums
from tracker.core.detection_model import DetectionModel, Detections
from tracker.core.kernel_density import KernelDensities, Pairs
from tracker.core.sensor_model import Evidence, Setup
from tracker.core.tracks import FLOOR, HEIGHT, SURE, Track, X, Y, estimates_of
from tracker.scene import detector
from tracker.sensors.boxes import kernels
from tracker.sensors.boxes.colours import histograms
from tracker.sensors.boxes.errors import BoxErrors
from tracker.sensors.boxes.geometry import BoxGeometry, overlaps, sizes_of
from tracker.sensors.boxes.live import BoxSensor, as_boxes

_STATURE = 0.12  # The spread of people's heights, m.
_MIXING, _COMPANY = 0.045, 1.0  # Error of the position for each neighbour within that distance, m.
_CENTRE = 0.03  # A body's centre is no better defined by its outline, m.
_PLACING = 0.06  # Error of a detector's boxes up the image that never averages out, in heights.
_PLAIN = 0.75  # The visible fraction from which a box shows the detector's usual errors.
_SHORTENED = 0.6  # The probability that a box ends early, for each unit of the body that is hidden.
_HEAD = 1.5  # m
_WEAK = 0.75  # A track whose boxes have this share of a person's usual score is as likely a poster as not.
_SECOND_BOX = 0.3  # The same, for the mean of its boxes' weakness times their cover by stronger ones.
_SAME = 0.5  # A box that a stronger one covers by this share may be the same person's.
_MOVED = 0.5  # No poster seems to move so far, m.
_USUAL_BOXES = 0.8, 1.3  # Their height, against that of a person at their place.


class Seen(NamedTuple):
    boxes: Array  # (n, 4), ideal.
    is_cut: Array  # (n, 4)
    scores: Array
    colours: Array | None  # (n, BINS)


@dataclass
class _Signs:
    weak: float = 0.0
    covered: float = 0.0
    missed: float = 0.0
    count: float = 0.0
    found: int = 0
    has_moved: bool = False


class BoxModel(DetectionModel):
    mixes = True

    def __init__(self, sensor: BoxSensor | Boxes, setup: Setup) -> None:
        super().__init__(setup)
        self._settings, self._geometry = setup.settings.boxes, BoxGeometry(sensor.lens)
        self.errors = BoxErrors(self._geometry, may_tilt=setup.settings.checks.enabled)
        self.reads_ahead = sensor.has_colour
        self._has_solids, self._lowest = bool(setup.site and setup.site.solids()), 0.0

    def learn_from(self, source: Boxes) -> Boxes:
        return source.without_images()

    def observe(self, data: object, dt: float) -> Seen:
        real, image = as_boxes(data)
        boxes, is_cut = self._geometry.measured(real[:, :4])
        real = real[is_inside := (boxes[:, 2:] > boxes[:, :2] + 1).all(axis=1)]
        colours = None if image is None else histograms(image, real[:, :4], self._geometry.lens.size)
        return Seen(boxes[is_inside], is_cut[is_inside], real[:, 4], colours)

    def margin(self, centres: Array) -> Array:
        """A head in the image is enough for a box."""
        return kernels.margins(self._geometry.view, centres.copy(), _HEAD, self._geometry.lens_size)

    def detect(self, seen: Seen, tracks: Sequence[Track], dt: float) -> Detections:
        cover, self._lowest = (
            overlaps(seen.boxes, seen.boxes),
            np.fmin.reduce(seen.scores, initial=self._lowest),
        )
        is_clear = ~seen.is_cut.any(axis=1) & (cover.sum(axis=1) < 1.1)
        self.errors.learn_padding(seen.boxes[is_clear & ~(self._strengths(seen.scores) < _WEAK)])
        self._check_stature()
        self._seen = seen = seen._replace(boxes=self.errors.corrected(seen.boxes, seen.is_cut))
        sigmas = np.tile(self.errors.noise, (len(seen.boxes), 1))
        left, top, right, bottom = seen.boxes.T
        middles, bottoms = (left + right)[:, None] / 2, bottom[:, None]
        sigmas[
            ((left < middles) & (middles < right) & (top < bottoms) & (bottoms < bottom)).any(axis=1), 2
        ] *= 2
        bodies, covariances, misfits = self._geometry.located(seen.boxes, seen.is_cut, sigmas, _STATURE)
        fits = (1 + misfits / 6) ** -4
        # The density of each box, in pixels, with one unknown person on each m² (by Laplace's method).
        volumes = np.sqrt(np.abs(np.linalg.det(covariances))) / (2 * np.pi * _STATURE * sigmas.prod(axis=1))
        self._anyone = fits * volumes / sizes_of(seen.boxes) ** 4
        # A detector often gives a second, weaker box on a person.
        doubles = ((seen.scores > seen.scores[:, None]) * np.maximum(cover, cover.T)).max(axis=1, initial=0)
        repeats = 1 / math.tanh(dt / (2 * self._settings.error_time + 1e-9))
        return Detections(
            bodies, covariances + 1e-6 * np.eye(3), np.column_stack([seen.scores, fits, -doubles]), repeats
        )

    def is_strong(self, found: Detections) -> Array:
        return ~(self._strengths(found.signs[:, 0]) < _WEAK) & (-found.signs[:, 2] < _SAME)

    def pairs(self, tracks: Sequence[Track], densities: KernelDensities) -> tuple[Pairs, Array]:
        seen, geometry, particles, means = self._seen, self._geometry, densities.particles, densities.means
        nudged = kernels.boxes_of(geometry.view, *(means[:, :3].T[..., None] + kernels.NUDGES[:, None]))
        usual, spreads = nudged[..., 0].copy(), densities.spreads
        boxes = kernels.boxes_of(geometry.view, particles[X], particles[Y], particles[HEIGHT])
        in_front = self._in_front(tracks, means, spreads, usual)
        visible = kernels.visible_fractions(
            boxes, usual, in_front, geometry.camera.width, geometry.camera.height
        )
        hidden, sizes = 1 - visible.mean(axis=1), sizes_of(usual)
        across = np.abs((usual[:, 0] + usual[:, 2])[:, None] - seen.boxes[:, 0] - seen.boxes[:, 2]) / 2
        distances = np.hypot(across, usual[:, 1:2] - seen.boxes[:, 1])
        rows, columns = np.nonzero(distances < (sizes * (0.4 + 2.5 * spreads))[:, None])
        sigmas, short = self.errors.noise * (1 + 0.5 * hidden[rows, None]), 0.02 + _SHORTENED * hidden[rows]
        terms, factors = kernels.linearised(
            nudged, densities.covariances, rows, columns, seen.boxes, seen.is_cut, sigmas, short
        )
        factors /= sigmas.prod(axis=1) * sizes[rows] ** 4 * self._anyone[columns]
        if seen.colours is not None:
            affinities = np.log(self._setup.appearance.affinities(tracks)) @ seen.colours.T
            factors *= np.exp(self._settings.colour * affinities[rows, columns])
        if self._has_solids:
            visible[~is_unobstructed(geometry.centre, self._setup.site, means[:, FLOOR], _HEAD)] = 0
        return Pairs(rows, columns, terms, np.eye(4) / sigmas[:, None], factors), visible

    def assess(self, seen: Seen, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        evidence, everyone = super().assess(seen, tracks, born, dt), [*tracks, *born]
        strengths = np.append(np.nan_to_num(self._strengths(seen.scores), nan=1.0), 0)[self.taken]
        covered = (1 - strengths) * np.append(-self.found.signs[:, 2], 0)[self.taken]
        weak = (1 - strengths / self.rates.detected) * self.visible**2
        tolerance = 1 - np.fmin(_WEAK, self._strengths(self.rates.scores)[0])
        signs = zip(
            everyone,
            (self.taken >= 0).tolist(),
            self._shared_errors(everyone),
            weak.tolist(),
            covered.tolist(),
            strict=True,
        )
        for track, is_found, error, own_weak, own_cover in signs:
            if is_found:
                track.shared_error, track.height = error, track.estimate.item(HEIGHT)
            _judge(track, is_found, own_weak, own_cover, tolerance)
        if seen.colours is None or not everyone:
            return evidence
        colours = np.vstack([seen.colours, np.zeros(seen.colours.shape[1])])[self.taken]
        self._setup.appearance.learn(everyone, colours * (1 - np.asarray(evidence.doubt))[:, None] ** 4, dt)
        return evidence._replace(colours=zone_sums(colours))

    def learn_errors(self, rows: Array, errors: Array) -> None:
        self.errors.people = len(np.unique(rows[:, detector.LABEL]))
        if (is_plain := (rows[:, detector.VISIBLE] > _PLAIN) & errors[:, 0].all(axis=1)).any():
            self.errors.learn_noise(
                errors[is_plain][np.argsort(rows[is_plain, detector.FRAME], kind="stable")]
            )

    def _strengths(self, scores: Array) -> Array:
        """Against a person's usual score, or NaN."""
        return (scores - self._lowest) / (self.rates.scores[1] - self._lowest + 1e-12)

    def _check_stature(self) -> None:
        faults, padding = self._setup.health.faults, self.errors.padding[1]
        faults.pop("stature", None)
        if self._setup.settings.checks.enabled and not _USUAL_BOXES[0] < padding < _USUAL_BOXES[1]:
            faults["stature"] = (
                f"Its boxes are much {'taller' if padding > 1 else 'shorter'} than people would be "
                "under its pose. Check its height, its pitch and its focal length."
            )

    def _shared_errors(self, tracks: Sequence[Track]) -> Array:
        """(tracks, 2, 2). Other cameras that see a person remove the error along this one's line of sight."""
        sight = estimates_of(tracks)[:, FLOOR] - self._geometry.centre[:2]
        alone = np.array([not track.visible for track in tracks])
        shift = sight * (alone * _PLACING * USUAL_HEIGHT / max(self._geometry.centre[2], 1.0))[:, None]
        neighbours = (((sight[:, None] - sight) ** 2).sum(axis=2) < _COMPANY**2).sum(axis=1) - 1
        return shift[:, :, None] * shift[:, None] + (
            _CENTRE**2 + _MIXING**2 * neighbours[:, None, None]
        ) * np.eye(2)

    def _in_front(self, tracks: Sequence[Track], means: Array, spreads: Array, boxes: Array) -> Array:
        """(tracks, tracks): the probability that each column is a person who is nearer than the row."""
        ranges = np.hypot(*(means[:, FLOOR] - self._geometry.centre[:2]).T)
        nearer = np.clip(
            0.5 + (ranges[:, None] - ranges) / (2 * np.hypot(spreads[:, None], spreads) + 0.1), 0, 1
        )
        slack = 0.5 * sizes_of(boxes)[:, None] * [-1, -1, 1, 1]
        there = np.array([0.95 * track.existence * track.person for track in tracks])
        nearer *= (overlaps(boxes + slack, boxes) > 0) * there * (there > 0.1)
        np.fill_diagonal(nearer, 0)
        return nearer


def _judge(track: Track, is_found: bool, weak: float, covered: float, tolerance: float) -> None:
    """Boxes that are weak or often missing are nobody's if they never move, or if they lie on a stronger one.

    Standing still says nothing by itself. A run of misses counts only once a box has ended it.
    """
    signs = track.memory.setdefault("boxes", _Signs())
    signs.missed += 0 if is_found else weak
    if not is_found:
        return
    if not signs.has_moved:
        offset = track.position - track.origin
        spread = track.covariance + track.shared_error + (_MOVED / 3) ** 2 * np.eye(2)
        signs.has_moved = offset @ np.linalg.solve(spread, offset) > 25
    signs.weak, signs.covered = signs.weak + weak + signs.missed, signs.covered + covered
    signs.count, signs.found, signs.missed = signs.count + 1 + signs.missed, signs.found + 1, 0.0
    poster = 0.0 if signs.has_moved else signs.weak / signs.count / tolerance
    track.class_odds["boxes"] = SURE * (1 - max(0.0, poster, signs.covered / signs.found / _SECOND_BOX))
