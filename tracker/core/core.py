"""The core: a Poisson multi-Bernoulli filter (Williams 2015), which the sensors update one after another."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from sim.common.kernels import Array
from tracker.core import estimates as columns
from tracker.core.coverage import VIEW_MARGIN, Cadence, Coverage, within
from tracker.core.estimates import EVIDENCE, LABEL, PRECISION, PULL, SENSOR, VISIBLE, Estimates
from tracker.core.existence import Bernoulli, LifeCycle, nearness
from tracker.core.initiator import Initiator
from tracker.core.prediction import Predictor
from tracker.core.sensor_model import Evidence, SensorModel, Setup
from tracker.core.tracks import CENTRE, FLOOR, SEEN, UNSEEN_SPEED, VELOCITY, Track, estimates_of, expected_at
from tracker.scene.record import Record

_REVIEW_EVERY = 0.15  # At the least, however slow the frames of the output are, s.
_SUREST = 1 - 1e-9


class Ids(Iterator[int]):
    last = 0

    def __next__(self) -> int:
        self.last += 1
        return self.last


class Core:
    _time: float  # Of the last measurement, s.

    def __init__(
        self,
        models: Mapping[str, SensorModel],
        setup: Setup,
        life_cycle: Callable[[Setup, Coverage, Iterator[int]], LifeCycle] = Bernoulli,
    ) -> None:
        self._models, self._setup, self._new_life_cycle, self._record = models, setup, life_cycle, Record()
        self.scene, self._index = setup.scene, {name: index for index, name in enumerate(models)}
        self._start()

    def update(self, sensor: str, time: float, observation: Any) -> tuple[list[Track], Evidence]:
        """Take in one sensor's observation. Returns the tracks in its view, which alone cost time."""
        if time > self._time >= self._reviewed + _REVIEW_EVERY:
            self._review(self._time)
        model, cadence = self._models[sensor], self.coverage.cadences[sensor]
        dt = cadence.step_to(time)
        cadence.advance(time)
        for track in self.tracks:
            track.existence *= math.exp(-track.leaving * (time - self._time))
            track.visible.pop(sensor, None)
        self._time = time
        tracks = list(
            compress(self.tracks, model.margin(expected_at(self.tracks, time)[:, CENTRE]) > -VIEW_MARGIN)
        )
        self._predictor.predict(
            tracks, time, self.tracks, self.scene.walking if model.measures_points else None
        )
        births = model.weigh(observation, tracks, dt)
        for track in tracks:
            if track.modes and track.steps > 1:  # The first step follows no model.
                track.weights = track.modes.judge(track.weights, track.log_predictive, sensor)
        born = self._initiator.tracks(births, time, len(self.tracks))
        self.tracks += born
        self._note(sensor, tracks + born, evidence := model.assess(observation, tracks, born, dt))
        return tracks + born, evidence

    def estimates(self, frame: int, time: float) -> Estimates:
        """Where everyone is at a time that is no earlier than the last measurement."""
        expected, is_shown = self._review(time)
        rows = np.zeros((len(self.tracks), columns.WIDTH))
        if self.tracks:
            rows[:, :VISIBLE] = [
                self._row(one, frame, time, *at)
                for one, at in zip(self.tracks, expected[:, FLOOR].tolist(), strict=True)
            ]
            rows[:, columns.EXISTENCE] *= nearness(np.array([track.vagueness(time) for track in self.tracks]))
            self._add_evidence(rows, expected, time)
            if self.model_set:
                rows = np.hstack([rows, [track.modes.summary for track in self.tracks if track.modes]])
        self._evidence.clear()
        self.frames.advance(time)
        if self._record.add(rows[rows[:, VISIBLE] > 0]):
            self._learn()
        return Estimates(
            frame, time, self.tracks.copy(), rows, is_shown & within(self.coverage.reported, expected)
        )

    def rewind(self) -> None:
        """Keep what has been learned, and start again with nobody."""
        self._learn()
        self._record.rewind()
        for model in self._models.values():
            model.rewind()
        self._start()

    def _start(self) -> None:
        setup = self._setup
        self.coverage = Coverage(self._models, setup)
        self.tracks: list[Track] = []  # Oldest first.
        self.ids = Ids()
        self._predictor = Predictor(setup.settings, setup.site, setup.rng, setup.scene)
        self.model_set, self.intentions = self._predictor.model_set, self._predictor.intentions
        self._initiator = Initiator(setup, self._predictor.terrain, self.model_set)
        self._life_cycle = self._new_life_cycle(setup, self.coverage, self.ids)
        self._evidence: list[tuple[int, float, Array, Array, Evidence]] = []  # Since the last frame.
        self._time = self._reviewed = -np.inf
        self.frames = Cadence()  # Of the estimates.

    def _note(self, sensor: str, tracks: list[Track], evidence: Evidence) -> None:
        ratios, is_seen = np.exp(np.minimum(evidence.log_ratio, 50)), evidence.visible >= SEEN
        for track, ratio, visible in zip(tracks, ratios.tolist(), evidence.visible.tolist(), strict=True):
            track.existence = min(track.existence * ratio / (1 + track.existence * (ratio - 1)), _SUREST)
            track.sensor = track.sensor or sensor
            if visible >= SEEN:
                track.note_seen(sensor, visible)
        if is_seen.any():
            labels = np.array([track.label for track in tracks])
            self._evidence.append((self._index[sensor], self._time, labels, is_seen, evidence))

    def _add_evidence(self, rows: Array, expected: Array, time: float) -> None:
        best = np.zeros(len(rows))
        for sensor, then, labels, is_seen, own in self._evidence:
            at = np.minimum(np.searchsorted(rows[:, LABEL], labels), len(rows) - 1)
            added = np.zeros((len(labels), columns.WIDTH))
            statures, gains = own.statures * own.visible, np.maximum(own.log_ratio, 0)
            for column, values in enumerate(
                (own.visible, gains, own.doubt, own.clutter, own.strong, statures), VISIBLE
            ):
                added[:, column] = values
            added[:, columns.COLOURS] = own.colours
            kept = is_seen & (rows[at, LABEL] == labels)
            at, added, precisions = at[kept], added[kept], np.linalg.inv(own.covariances[kept])
            offsets = own.positions[kept] + expected[at, VELOCITY] * (time - then) - expected[at, FLOOR]
            added[:, PRECISION], added[:, PULL] = (
                precisions.reshape(-1, 4),
                (precisions @ offsets[..., None])[..., 0],
            )
            rows[at, EVIDENCE] += added[:, EVIDENCE]
            rows[at[added[:, VISIBLE] >= best[at]], SENSOR] = sensor
            best[at] = np.maximum(best[at], added[:, VISIBLE])

    def _review(self, time: float) -> tuple[Array, Array]:
        """Run the life cycle. Returns each remaining track's state, and whether it is reported."""
        dt, self._reviewed = min(time - self._reviewed, 1.0), time
        if not self.tracks:
            return estimates_of([]), np.empty(0, bool)
        for sensor, cadence in self.coverage.cadences.items():
            for track in () if cadence.is_active(time) else self.tracks:
                track.visible.pop(sensor, None)
        expected = expected_at(self.tracks, time)
        kept, is_shown = self._life_cycle.review(self.tracks, expected, time, max(dt, 1e-6))
        self.tracks = list(compress(self.tracks, kept))
        return expected[kept], is_shown[kept]

    def _learn(self) -> None:
        if len(rows := self._record.taken(LABEL)):
            rows = rows[np.prod(columns.verdicts(rows), axis=0) > self._setup.settings.life_cycle.report]
        if len(rows):
            samples = columns.samples_of(rows, self.frames.interval)
            self.scene.learn(samples, np.isin(samples.paths, [track.label for track in self.tracks]))

    def _row(self, track: Track, frame: int, time: float, x: float, y: float) -> tuple[float, ...]:
        (var_x, cov_xy), (_, var_y) = (track.covariance + track.shared_error).tolist()
        growth = (UNSEEN_SPEED * (time - track.time)) ** 2
        location = x, y, track.height, var_x + growth, var_y + growth, cov_xy
        return (
            frame,
            time,
            *location,
            track.existence,
            track.person,
            track.is_seated,
            self._index[track.sensor],
            track.label,
            track.id,
            *track.destination,
            track.preferred_speed,
        )
