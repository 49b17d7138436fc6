"""The model of an ordinary camera with a detector.

Each particle's body is projected into the image. Boxes go to tracks by joint probabilistic data association,
in which a hidden person is expected to be missed, or to have a box that ends where they are hidden.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.boxes.boxes import Boxes
from sim.formats.trajectories.boxes import USUAL_HEIGHT
from sim.world.sight_lines import is_unobstructed
from tracker.core.coverage import within
from tracker.core.sensor_model import Assessment, Birth, Setup
from tracker.core.tracks import FLOOR, HEIGHT, Track, X, Y, estimates_of, particles_of, summarise
from tracker.filtering.association import messages
from tracker.filtering.weights import Weights
from tracker.sensors.boxes import kernels
from tracker.sensors.boxes.colours import histograms
from tracker.sensors.boxes.geometry import BoxGeometry, overlaps, sizes_of
from tracker.sensors.boxes.levels import LevelEstimator, Levels
from tracker.sensors.boxes.live import BoxSensor, as_boxes

_SHAPES = 12.0  # The density of a false box's height and width, in units of its size.
_BUSY = 1 / 3  # The share of an image in which people and false boxes are.
_DOUBLES = 300.0  # The density of a second box on a person, in the same units.
_DOUBLES_OF_KNOWN = 0.1  # Such a box is no proof of a person, but one who is known may well be behind it.
_MIXING, _COMPANY = 0.045, 1.0  # Error of the position for each neighbour within that distance, m.
_PLACING = 0.05  # Error of a detector's boxes up the image that never averages out, in heights.
_STATURE, _SHORTEST, _TALLEST = 0.14, 0.95, 2.2  # m
_WORST_MISFIT = 30.0  # χ² of a box that may start a track.
_HIDDEN, _PLAIN = 0.1, 0.75  # Visible fractions between which a box becomes as likely as ever.
_HOPELESS = 2e-4  # Odds of a first box against a false one, below which no track is tried.
_CANDIDATE = 0.02  # Its greatest probability of being a person, when boxes are shared out.
_SHORTENED = 0.6  # The probability that a box ends early, for each unit of the body that is hidden.
_HEAD = 1.5  # m
_SIDES = 1.25  # Two cameras see different sides of a body, which adds this factor to their errors.
_MOVED = 1.0  # m
_USUAL_BOXES = 0.8, 1.3  # Their height, against that of a person at their place.


class Seen(NamedTuple):
    boxes: Array  # (n, 4), ideal and without padding.
    is_cut: Array  # (n, 4)
    clutter: Array  # (n,): the density of false boxes like each, in units of its size.
    doubles: Array  # (n,): the same for second boxes on one person.
    fixed: Array  # (n,): the same for boxes of fixed things.
    births: Array  # (n,): the same for people's first boxes.
    colours: Array | None  # (n, BINS)
    levels: Levels


class BoxModel:
    least_age, is_light = 0.0, True

    def __init__(self, sensor: BoxSensor | Boxes, setup: Setup) -> None:
        self._settings, self._site, self._appearance = setup.settings.boxes, setup.site, setup.appearance
        self.coast, self._geometry = self._settings.coast, BoxGeometry(sensor.lens)
        self._estimator, self._is_learning = LevelEstimator(self._geometry), True
        self.reads_ahead = sensor.has_colour
        self.turning = self._settings.turning
        self._has_solids = bool(setup.site and setup.site.solids())
        self._frames, self._health, self._is_checked = 0, setup.health, setup.settings.checks.enabled
        self._area = None if setup.area is None else setup.area.buffer(setup.settings.life_cycle.margin)

    def learn_from(self, source: Boxes) -> None:
        time = None
        for frame in source.without_images().frames():
            boxes, is_cut = self._geometry.measured(frame.boxes[:, :4])
            self._estimator.add(
                boxes, is_cut, frame.boxes[:, 4], 1 / source.frame_rate if time is None else frame.time - time
            )
            time = frame.time
        self._estimator.refit()
        self._is_learning = False

    def observe(self, data: object, dt: float) -> Seen:
        real, image = as_boxes(data)
        boxes, is_cut = self._geometry.measured(real[:, :4])
        is_inside = (boxes[:, 2:] > boxes[:, :2] + 1).all(axis=1)
        real, boxes, is_cut, estimator = real[is_inside], boxes[is_inside], is_cut[is_inside], self._estimator
        if self._is_learning:
            estimator.add(boxes, is_cut, real[:, 4], dt)
            estimator.refit_if_due()
        levels, camera, self._frames = estimator.levels, self._geometry.camera, self._frames + 1
        self._check_stature(levels)
        anywhere = _SHAPES * np.minimum(sizes_of(boxes) ** 2 / (camera.width * camera.height) / _BUSY, 1)
        # A detector often gives a second, weaker box on a person.
        is_stronger = np.nan_to_num(real[:, 4]) > np.nan_to_num(real[:, 4:])
        doubles = (is_stronger * np.maximum(cover := overlaps(boxes, boxes), cover.T) ** 2).sum(axis=1)
        odds = levels.odds_of(real[:, 4])
        clutter, doubles = odds * levels.people * anywhere, odds * _DOUBLES * doubles
        births = anywhere * (self._settings.births * dt if self._frames > 1 else levels.people)
        colours = None if image is None else histograms(image, real[:, :4], self._geometry.lens.size)
        fixed = estimator.fixed.rates(boxes) * np.prod(
            kernels.PEAK / (self._settings.correlation * levels.noise)
        )
        return Seen(levels.tightened(boxes, is_cut), is_cut, clutter, doubles, fixed, births, colours, levels)

    def margin(self, centres: Array) -> Array:
        """A head in the image is enough for a box."""
        return kernels.margins(self._geometry.view, centres.copy(), _HEAD, self._geometry.lens_size)

    def weigh(self, seen: Seen, tracks: Sequence[Track]) -> None:
        self._shares, self._gains = np.zeros((len(tracks), len(seen.boxes))), np.empty(0)
        if not tracks:
            return
        particles, estimates, camera = particles_of(tracks), estimates_of(tracks), self._geometry.camera
        boxes = kernels.boxes_of(self._geometry.view, particles[X], particles[Y], particles[HEIGHT])
        usual = self._geometry.boxes(estimates[:, X], estimates[:, Y], estimates[:, HEIGHT])
        in_front = self._in_front(tracks, estimates, usual)
        visible = kernels.visible_fractions(boxes, usual, in_front, camera.width, camera.height)
        detected = self._detected(visible, usual, estimates, seen.levels)
        rows, columns = self._gated(tracks, usual, seen.boxes)
        hidden = 1 - visible.mean(axis=1)
        sigmas = self._settings.correlation * seen.levels.noise * (1 + 0.5 * hidden[rows, None])
        short = 0.02 + _SHORTENED * hidden[rows]
        densities = kernels.densities(boxes, rows, columns, seen.boxes, seen.is_cut, sigmas, short)
        densities *= detected[rows]
        likelihood = 1 - detected
        factors = self._associate(
            seen, tracks, (rows, columns), densities.mean(axis=1), likelihood.mean(axis=1)
        )
        kernels.add_pairs(likelihood, rows, densities, factors)
        sums = likelihood.sum(axis=1)
        summarise(tracks, particles, Weights(likelihood / sums[:, None], np.log(sums / likelihood.shape[1])))

    def _associate(
        self, seen: Seen, tracks: Sequence[Track], pairs: tuple[Array, Array], densities: Array, missed: Array
    ) -> Array:
        """Share the boxes out, and return the factor on each pair's density in its track's likelihood."""
        (rows, columns), count = pairs, len(tracks)
        has_walked, exists = np.array([(_has_walked(track), self._exists(track)) for track in tracks]).T
        others = seen.clutter[columns] + seen.births[columns] + seen.fixed[columns] * (1 - has_walked[rows])
        colour = self._colour_odds(seen, tracks)[rows, columns]
        factors = colour / (others + _DOUBLES_OF_KNOWN * seen.doubles[columns])
        odds = densities * factors * (exists / (1 - exists + exists * missed))[rows]
        left_by_others = messages(odds, rows, columns, *self._shares.shape)
        factors *= left_by_others
        totals = missed + np.bincount(rows, densities * factors, count)
        self._shares[rows, columns] = densities * factors / totals[rows]
        self._taken = (exists * totals / (1 - exists + exists * totals)) @ self._shares
        # A false track matches its own colours too, so they may count only against a track's existence.
        proof = densities * left_by_others * np.minimum(colour, 1) / (others + seen.doubles[columns])
        self._gains = np.log(missed + np.bincount(rows, proof, count))
        return factors

    def births(self, seen: Seen, tracks: Sequence[Track]) -> list[Birth]:
        left = np.flatnonzero(self._taken < 0.5) if tracks else np.arange(len(seen.boxes))
        left = left[seen.births[left] > _HOPELESS * (seen.clutter + seen.doubles)[left]]
        self._born, self._birth_gains = left[:0], np.empty(0)
        if not len(left):
            return []
        boxes, sigmas = (
            seen.boxes[left],
            np.tile(self._settings.correlation * seen.levels.noise, (len(left), 1)),
        )
        middles, bottoms, all_boxes = (boxes[:, :1] + boxes[:, 2:3]) / 2, boxes[:, 3:], seen.boxes.T
        is_behind = (
            (all_boxes[0] < middles)
            & (middles < all_boxes[2])
            & (all_boxes[1] < bottoms)
            & (bottoms < all_boxes[3])
        )
        sigmas[is_behind.any(axis=1), 2] *= 2
        means, covariances, misfits = self._geometry.located(boxes, seen.is_cut[left], sigmas, _STATURE)
        is_person = (misfits < _WORST_MISFIT) & (means[:, 2] > _SHORTEST) & (means[:, 2] < _TALLEST)
        is_person &= within(self._area, means)
        odds = (seen.births / (seen.clutter + seen.doubles + seen.fixed))[left] * np.exp(
            -np.maximum(misfits - 4, 0) / 4
        )
        self._born, self._birth_gains = left[is_person], np.clip(np.log(odds[is_person]) + 3, -1.5, 3)
        factors = np.linalg.cholesky(covariances[is_person] + 1e-6 * np.eye(3)).mT
        return [
            Birth(mean[:2], factor, 1.0, mean[2])
            for mean, factor in zip(means[is_person], factors, strict=True)
        ]

    def assess(self, seen: Seen, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Assessment:
        everyone, shares = [*tracks, *born], np.vstack([self._shares, np.eye(len(seen.boxes))[self._born]])
        found = shares.sum(axis=1)
        found *= found > 0.5
        if everyone and seen.colours is not None:
            self._appearance.learn(everyone, shares**4 @ seen.colours, dt)
        errors = self._shared_errors(everyone)
        for track, is_found, error in zip(everyone, found.tolist(), errors, strict=True):
            if is_found:
                track.shared_error = error
                track.height = track.estimate.item(HEIGHT)
                track.memory.setdefault("first place", track.position)
        gains = np.minimum(np.append(self._gains, self._birth_gains), 4.0)
        return Assessment(gains / self._settings.confirm, found)

    def measured(self, seen: Seen, tracks: Sequence[Track]) -> tuple[Array, Array]:
        positions, covariances = np.full((len(tracks), 2), np.nan), np.zeros((len(tracks), 2, 2))
        rows, columns = np.nonzero((self._shares > 0.5) & ~seen.is_cut.any(axis=1))
        if len(rows):
            sigmas = np.tile(_SIDES * self._settings.correlation * seen.levels.noise, (len(rows), 1))
            means, errors, _ = self._geometry.located(
                seen.boxes[columns], seen.is_cut[columns], sigmas, _STATURE
            )
            positions[rows], covariances[rows] = means[:, :2], errors[:, :2, :2]
        return positions, covariances

    def _check_stature(self, levels: Levels) -> None:
        self._health.faults.pop("stature", None)
        if self._is_checked and not _USUAL_BOXES[0] < levels.padding[1] < _USUAL_BOXES[1]:
            self._health.faults["stature"] = (
                f"Its boxes are much {'taller' if levels.padding[1] > 1 else 'shorter'} than people would be "
                "under its pose. Check its height, its pitch and its focal length."
            )

    def _shared_errors(self, tracks: Sequence[Track]) -> Array:
        """(tracks, 2, 2). Other cameras that see a person remove the error along this one's line of sight."""
        sight = estimates_of(tracks)[:, FLOOR] - self._geometry.centre[:2]
        alone = np.array([not track.visible for track in tracks])
        shift = sight * (alone * _PLACING * USUAL_HEIGHT / max(self._geometry.centre[2], 1.0))[:, None]
        neighbours = (((sight[:, None] - sight) ** 2).sum(axis=2) < _COMPANY**2).sum(axis=1) - 1
        return shift[:, :, None] * shift[:, None] + _MIXING**2 * neighbours[:, None, None] * np.eye(2)

    def _exists(self, track: Track) -> float:
        """The probability that a track is a person, from its score. A candidate yields to the known."""
        odds = math.exp(self._settings.confirm * track.existence)
        return 0.999 * odds / (1 + odds) if track.id else min(odds / (20 + odds), _CANDIDATE)

    def _in_front(self, tracks: Sequence[Track], estimates: Array, boxes: Array) -> Array:
        ranges = np.hypot(*(estimates[:, FLOOR] - self._geometry.centre[:2]).T)
        spreads = np.array([track.spread for track in tracks])
        nearer = np.clip(
            0.5 + (ranges[:, None] - ranges) / (2 * np.hypot(spreads[:, None], spreads) + 0.1), 0, 1
        )
        slack = 0.5 * sizes_of(boxes)[:, None] * [-1, -1, 1, 1]
        nearer *= (overlaps(boxes + slack, boxes) > 0) * [bool(track.id) * 0.95 for track in tracks]
        np.fill_diagonal(nearer, 0)
        return nearer

    def _detected(self, visible: Array, boxes: Array, estimates: Array, levels: Levels) -> Array:
        """(tracks, n): the probability that each particle gives a box."""
        can_be = sizes_of(boxes) > levels.smallest
        if self._has_solids:
            can_be &= is_unobstructed(self._geometry.centre, self._site, estimates[:, FLOOR], _HEAD)
        shown = np.clip((visible - _HIDDEN) / (_PLAIN - _HIDDEN), 0.1, 1)
        return shown * np.where(can_be, levels.detected, 0.05)[:, None]

    def _gated(self, tracks: Sequence[Track], expected: Array, boxes: Array) -> tuple[Array, Array]:
        """The pairs of a track and a box that are worth weighing."""
        reach = sizes_of(expected) * (0.5 + 2.5 * np.array([track.spread for track in tracks]))
        across = np.abs((expected[:, 0] + expected[:, 2])[:, None] - boxes[:, 0] - boxes[:, 2]) / 2
        rows, columns = np.nonzero(np.hypot(across, expected[:, 1:2] - boxes[:, 1]) < reach[:, None])
        return rows, columns

    def _colour_odds(self, seen: Seen, tracks: Sequence[Track]) -> Array:
        if seen.colours is None:
            return np.ones(self._shares.shape)
        return np.exp(self._settings.colour * np.log(self._appearance.affinities(tracks)) @ seen.colours.T)


def _has_walked(track: Track) -> bool:
    memory = track.memory
    if (
        "has walked" not in memory
        and np.hypot(*(track.position - memory.get("first place", track.position)))
        > _MOVED + 3 * track.spread
    ):
        memory["has walked"] = True
    return "has walked" in memory
