"""The core: it takes measurements in order of time, from any sensors, and never looks ahead."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.world.site import inside
from tracker.core import estimates as columns
from tracker.core.coverage import VIEW_MARGIN, Coverage, within
from tracker.core.estimates import UNSEEN_SPEED, Estimates
from tracker.core.identity import BASELINE, Identities
from tracker.core.initiator import Initiator
from tracker.core.life_cycle import MOST_EXISTENCE, LifeCycle, ScoreRule
from tracker.core.prediction import Predictor
from tracker.core.reentry import split_handovers
from tracker.core.sensor_model import Assessment, SensorModel, Setup
from tracker.core.tracks import CENTRE, FLOOR, SEEN, Sighting, Track, expected_at

_REVIEW_EVERY = 0.15  # At the least, however slow the frames of the output are, s.
_UNPROVEN = 0.5  # The most that a candidate's score may be in an exclusion area.
_MOST_SIGHTINGS = 1000  # Of a candidate that lingers.


class Core:
    def __init__(
        self,
        models: Mapping[str, SensorModel],
        setup: Setup,
        rng: np.random.Generator,
        life_cycle: Callable[[Coverage, Identities], LifeCycle] = ScoreRule,
    ) -> None:
        settings = setup.settings
        self.coverage = Coverage(models, setup.area, settings.life_cycle.margin)
        self.tracks: list[Track] = []  # Oldest first.
        self._predictor = Predictor(settings, setup.site, rng)
        self.model_set = self._predictor.model_set
        self._initiator = Initiator(
            settings, settings.extraction, self._predictor.terrain, self.model_set, rng
        )
        self._identities = Identities(settings.life_cycle.rejoin, self.coverage, setup.appearance)
        self._life_cycle = life_cycle(self.coverage, self._identities)
        self._splits_handovers = isinstance(self._life_cycle, ScoreRule)
        self._excluded = setup.site.excluded_floor() if setup.site and setup.site.exclusion_areas else None
        self._index = {name: index for index, name in enumerate(models)}
        self._best_looks: dict[Track, tuple[float, int]] = {}  # Since the last frame.
        self._time = self._reviewed = -np.inf

    def update(self, sensor: str, time: float, observation: Any) -> list[Track]:
        """Take in one sensor's observation, and return the tracks in its view. Only they cost time."""
        if time > self._time >= self._reviewed + _REVIEW_EVERY:
            self._review(self._time)
        self._time = time
        model, cadence = self.coverage.models[sensor], self.coverage.cadences[sensor]
        dt = cadence.step_to(time)
        cadence.advance(time)
        tracks = self._in_view(sensor, time)
        self._predictor.predict(tracks, time, self.tracks, model.turning)
        model.weigh(observation, tracks)
        for track in tracks:
            if track.modes and track.steps > 1:  # The first step follows no model.
                track.weights = track.modes.judge(track.weights, track.log_predictive, sensor)
        born = self._initiator.tracks(model.births(observation, tracks), time, len(self.tracks))
        self.tracks += born
        self._note(sensor, tracks + born, model.assess(observation, tracks, born, dt))
        return tracks

    def estimates(self, frame: int, time: float) -> Estimates:
        """Where everyone is at a time that is no earlier than the last measurement."""
        positions, in_interior = self._review(time)
        rows = [
            self._row(track, frame, time, position, is_in)
            for track, position, is_in in zip(
                self.tracks, positions.tolist(), in_interior.tolist(), strict=True
            )
        ]
        crossing = self._identities.in_transit(time)
        rows += [self._row(track, frame, time, course.at(time).tolist(), False) for track, course in crossing]
        self._best_looks.clear()
        tracks = self.tracks + [track for track, _ in crossing]
        open_ids = {track.id for track in self.tracks + self._identities.waiting()} - {0}
        table = np.array(rows, float) if rows else np.empty((0, len(columns.COLUMNS)))
        return Estimates(frame, time, tracks, table, open_ids)

    def _in_view(self, sensor: str, time: float) -> list[Track]:
        margins = self.coverage.models[sensor].margin(expected_at(self.tracks, time)[:, CENTRE])
        for track in self.tracks:
            track.visible.pop(sensor, None)
        return [self.tracks[row] for row in np.flatnonzero(margins > -VIEW_MARGIN)]

    def _note(self, sensor: str, tracks: list[Track], assessment: Assessment) -> None:
        index = self._index[sensor]
        for track, gain, visible in zip(tracks, *(part.tolist() for part in assessment), strict=True):
            track.existence = min(track.existence + gain, MOST_EXISTENCE)
            track.sensor = track.sensor or sensor
            if visible < SEEN:
                continue
            track.sensor, track.visible[sensor] = sensor, visible
            self._best_looks[track] = max((visible, index), self._best_looks.get(track, (0.0, 0)))
            sightings = track.sightings
            sightings.append(Sighting(track.time, track.estimate.item(0), track.estimate.item(1)))
            while len(sightings) > _MOST_SIGHTINGS or (
                track.id and len(sightings) > 2 and track.time - sightings[1].time >= BASELINE
            ):
                del sightings[0]

    def _review(self, time: float) -> tuple[Array, Array]:
        """Run the life cycle. Returns each remaining track's position, and whether it is in the interior."""
        dt, self._reviewed = time - self._reviewed, time
        for sensor, cadence in self.coverage.cadences.items():
            for track in () if cadence.is_active(time) else self.tracks:
                track.visible.pop(sensor, None)
        centres, rows = (
            expected_at(self.tracks, time)[:, CENTRE],
            {one: i for i, one in enumerate(self.tracks)},
        )
        margins = self.coverage.margins(centres, time)
        for row in () if self._excluded is None else np.flatnonzero(inside(self._excluded, centres)):
            if not (track := self.tracks[row]).id:
                track.existence = min(track.existence, _UNPROVEN)
        self.tracks = self._life_cycle.review(self.tracks, centres, margins, time, dt)
        kept = [rows[track] for track in self.tracks]
        positions, in_interior = centres[kept, FLOOR], self.coverage.in_interior(centres, margins)[kept]
        if self._splits_handovers:
            in_area = within(self.coverage.reported, positions)
            split_handovers(self.tracks, positions, in_interior, in_area, time, self._identities)
        return positions, in_interior

    def _row(
        self, track: Track, frame: int, time: float, position: list[float], in_interior: bool
    ) -> tuple[float, ...]:
        (var_x, cov_xy), (_, var_y) = (track.covariance + track.shared_error).tolist()
        growth = (UNSEEN_SPEED * (time - track.time)) ** 2
        visible, sensor = self._best_looks.get(track, (0.0, self._index[track.sensor]))
        location = *position, track.height, var_x + growth, var_y + growth, cov_xy
        return (
            frame,
            time,
            *location,
            visible,
            track.is_thing,
            track.is_seated,
            in_interior,
            sensor,
            *(track.modes.summary if track.modes else ()),
        )
