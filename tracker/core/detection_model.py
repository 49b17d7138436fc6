"""The filter's update by any sensor that gives detections, each of one person or of nobody."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.common.matching import best_matching
from tracker.core.coverage import within
from tracker.core.kernel_density import KernelDensities, Pairs
from tracker.core.sensor_model import Birth, Evidence, Setup
from tracker.core.tally import Tally
from tracker.core.tracks import FLOOR, Track
from tracker.filtering.association import marginals
from tracker.scene import detector
from tracker.scene.detector import DetectorRates
from tracker.scene.record import Record

_PRESENT = 0.05  # People for each m² who are there before the first frame.
_NEGLIGIBLE = 0.02  # An association with less probability moves no particles.
_LEAST_CLAIM = 0.15  # What seems to be an object still claims this share of a person's odds for a detection.
_OVERLOOKED = 0.03  # The share of what was learned as clutter that may have been people.


@dataclass(frozen=True)
class Detections:
    """Each of m detections, as it would be if it were of someone unknown."""

    bodies: Array  # (m, 3): x, y and height, or NaN for a height that is not measured, m.
    covariances: Array  # (m, 3, 3), m²
    signs: Array  # (m, 3): its score, its fit to a body, and its distance from a stronger one; or NaN.
    repeats: float = 1.0  # So many frames share one error.


class DetectionModel(ABC):
    gives_detections, measures_points, reads_ahead = True, True, False
    # Whether a track is updated by the mixture of its associations, or by the best. A mixture of sharp
    # detections would pull neighbours together, but the best of vague ones is often wrong.
    mixes = False

    def __init__(self, setup: Setup) -> None:
        self.rates, self.tally, self._setup = DetectorRates(), Tally(), setup
        self._record, self._frames, self._undetected = Record(), 0, _PRESENT
        self._key = f"detectable by {setup.name}"
        self._followed = None if setup.area is None else setup.area.buffer(setup.settings.life_cycle.margin)

    @abstractmethod
    def margin(self, centres: Array) -> Array: ...

    @abstractmethod
    def detect(self, observation: Any, tracks: Sequence[Track], dt: float) -> Detections: ...

    @abstractmethod
    def pairs(self, tracks: Sequence[Track], densities: KernelDensities) -> tuple[Pairs, Array]:
        """The last detections against the tracks near them, and each particle's visible fraction."""

    @abstractmethod
    def learn_errors(self, rows: Array, errors: Array) -> None:
        """From the record's detections of people. `errors` (n, 2, 4) are before and after their update."""

    def learn_from(self, source: Any) -> Any:
        return source

    def rewind(self) -> None:
        self._learn()
        self._record.rewind()
        self.tally, self._frames, self._undetected = Tally(), 0, _PRESENT

    def is_strong(self, found: Detections) -> Array:
        """Whether each is one that a user expects to see in a track."""
        return np.zeros(len(found.bodies), bool)

    def weigh(self, observation: Any, tracks: Sequence[Track], dt: float) -> list[Birth]:
        self.found = found = self.detect(observation, tracks, dt)
        places, rates, count = found.bodies[:, FLOOR], self.rates, len(tracks)
        new = self._setup.scene.births(places) * dt + self._undetected * rates.detected
        self._undetected *= 1 - rates.detected
        self._false = rates.false_odds(found.signs) * rates.clutter(places)
        new += _OVERLOOKED * self._false
        self.taken, self._log_ratios, self._sure = np.full(count, -1), np.zeros(count), np.zeros(count)
        self.visible, self._errors = np.ones(count), np.zeros((count, 2, 4))
        self._measured = np.zeros((count, 2)), np.tile(np.eye(2), (count, 1, 1))
        self._free = self._associate(tracks, new, new + self._false) if count else np.ones(len(places))
        existence = self._free * new / (new + self._false)
        is_new = within(self._followed, places)
        is_new[self.taken[self.taken >= 0]] = False
        self._born = np.flatnonzero(is_new)
        factors = np.linalg.cholesky(found.covariances[self._born]).mT
        return [
            Birth(body[FLOOR], factor[:2, :2], own)
            if np.isnan(body[2])
            else Birth(body[FLOOR], factor, own, body[2])
            for body, factor, own in zip(
                found.bodies[self._born], factors, existence[self._born].tolist(), strict=True
            )
        ]

    def assess(self, observation: Any, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        found, everyone, none = self.found, [*tracks, *born], np.zeros(len(born))
        self.taken = taken = np.append(self.taken, self._born)
        self.visible, is_found = np.append(self.visible, none + 1), taken >= 0
        positions = np.vstack([self._measured[0], found.bodies[self._born, FLOOR]])
        covariances = np.vstack([self._measured[1], found.repeats * found.covariances[self._born, :2, :2]])
        is_strong = self.is_strong(found) & within(self._setup.area, found.bodies)
        self.tally.add(found.bodies[is_strong, FLOOR], dt)
        self._frames += 1
        false, strong, statures = (
            np.append(own, np.nan)[taken] for own in (self._false, is_strong, found.bodies[:, 2])
        )
        if everyone:
            rows = np.zeros((len(everyone), detector.COLUMNS + 8))
            rows[:, : detector.VISIBLE] = [
                (one.label, self._frames, *one.estimate[FLOOR].tolist(), one.existence, one.person)
                for one in everyone
            ]
            rows[:, detector.VISIBLE], rows[:, detector.FOUND] = self.visible, is_found
            rows[is_found, detector.SIGNS] = found.signs[taken[is_found]]
            rows[: len(tracks), detector.COLUMNS :] = self._errors.reshape(-1, 8)
            if self._record.add(rows):
                self._learn()
        doubt = 1 - np.append(self._sure, self._free[self._born])
        log_ratios = np.append(self._log_ratios, none)
        return Evidence(
            log_ratios, is_found * 1.0, positions, covariances, doubt, false / dt, strong, statures
        )

    def _associate(self, tracks: Sequence[Track], new: Array, others: Array) -> Array:
        """Update the tracks, and return the probability that each detection is none of theirs.

        `others` is the density of each detection as a false one or a `new` person's.
        """
        densities, rates, repeats = KernelDensities(tracks), self.rates, self.found.repeats
        pairs, visible = self.pairs(tracks, densities)
        existence, detectable = np.array(
            [
                (one.existence * max(one.person, _LEAST_CLAIM), one.memory.get(self._key, 1.0))
                for one in tracks
            ]
        ).T
        detectable = rates.after_miss + (rates.after_hit - rates.after_miss) * detectable
        detected = np.empty(densities.particles.shape[1:])
        detected[:] = rates.shown(visible) * detectable[:, None]
        self.visible, missed, rows = visible.mean(axis=1), 1 - detected.mean(axis=1), pairs.rows
        ratios = densities.predicted(pairs, detected) / others[pairs.columns]
        odds, shape = (
            ratios * (existence / (1 - existence + existence * missed))[rows],
            (len(tracks), len(others)),
        )
        beliefs = marginals(odds, rows, pairs.columns, shape)
        self._log_ratios = np.log(missed + np.bincount(rows, ratios * beliefs.column_free, len(tracks)))
        # Detections repeat each other. Misses do so less, since the chain of `detectable` models their runs.
        self._log_ratios /= np.where(self._log_ratios > 0, repeats, repeats**0.5)
        # A weak component takes a detection that is likelier its own than a miss, or than a new person's.
        is_likely = (ratios > missed[rows]) & (odds > (new / others)[pairs.columns])
        chosen = best_matching(rows, pairs.columns, np.log1p(odds) * is_likely, shape)
        own = rows[chosen]
        self.taken[own], self._sure[own] = pairs.columns[chosen], beliefs.pairs[chosen]
        self._measured[0][own], self._measured[1][own] = densities.measured(pairs.only(chosen), repeats)
        shares, kept = np.ones(len(rows)), chosen
        if self.mixes:
            shares = ratios * beliefs.column_free
            shares /= (missed + np.bincount(rows, shares, len(tracks)))[rows]
            kept = np.union1d(np.flatnonzero(shares > _NEGLIGIBLE), chosen)
        errors = densities.update(pairs.only(kept), shares[kept], detected, repeats, self._setup.rng)
        self._errors[own, :, : errors.shape[2]] = errors[np.searchsorted(kept, chosen)]
        detectable = np.where(self.taken >= 0, 1.0, (detectable - 1 + missed) / missed)
        for track, value in zip(tracks, detectable.tolist(), strict=True):
            track.memory[self._key] = value
        return np.clip(1 - np.bincount(pairs.columns, beliefs.pairs, len(others)), 0, 1)

    def _learn(self) -> None:
        if len(rows := self._record.taken(detector.LABEL)):
            weights, errors = self.rates.learn(rows), rows[:, detector.COLUMNS :].reshape(-1, 2, 4)
            kept = (weights > 0.5) & errors[:, 0].any(axis=1)
            if kept.any():
                self.learn_errors(rows[kept], errors[kept])
