"""The model of laser scanners at ankle height: a person is measured by the leg points nearest to them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sim.common.clusters import centres_of, clusters_of
from sim.common.kernels import Array
from sim.formats.sensors.laser.scans import Scans
from sim.world.angles import wrapped
from sim.world.scanners import Scanner, ScannerArray
from tracker.core.detection_model import Detections
from tracker.core.existence import nearness
from tracker.core.health import Health
from tracker.core.point_model import PointModel
from tracker.core.sensor_model import Evidence, Setup
from tracker.core.tracks import FLOOR, SURE, VELOCITY, Track, estimates_of
from tracker.sensors.laser.foreground import Foreground
from tracker.sensors.laser.knocks import Knocks
from tracker.sensors.laser.luggage import screen_luggage, without_things

_LEG_REACH = 0.5  # From the middle of the body, m.
_SAME_PERSON = 0.33  # Two bodies are never nearer, so these are one person's two legs, m.
_ASIDE = np.linspace(-1.2, 1.2, 9)  # Across the beams, m.
_WALKED, _BRISK = 0.6, 0.65  # Furniture is not shifted so far, m, at such a speed, m/s,
_JOURNEY = 2.2  # nor so far at any speed, m.
_SWING, _SWING_TIME = 0.07, 0.15  # Swinging legs put a body so far off, m, and keep it there so long, s.
_EXPECTED = 0.6  # The probability of being at its prediction from which a track gathers the legs there.
_STEADY = 0.8  # Below this existence, what seems to walk may be stray readings in a row.
_UNPROVEN = -0.7  # The log odds that something of the size of legs is a person, until it has walked.
_LONGEST_STILL = 10.0  # A candidate that lasts so long is scenery, s.


class LaserSensor:
    """A laser scanner at ankle height, for `LiveTracker`.

    A measurement is an array (beams,) of ranges in metres, in anticlockwise order. 0 means no reading.

    Args:
        position: The scanner's x and y, m.
        yaw_deg: The direction of the middle beam, anticlockwise from the x axis, degrees.
        span_deg: The angle from the first beam to the last, degrees.
        step_deg: The angle between beams, degrees.
    """

    kind = "laser"

    def __init__(
        self, position: tuple[float, float], yaw_deg: float, *, span_deg: float = 180, step_deg: float = 0.5
    ) -> None:
        scanner = Scanner(position=position, yaw_deg=yaw_deg)
        self.lasers = ScannerArray(scanners=(scanner,), span_deg=span_deg, step_deg=step_deg, scans=1)


class Legs(NamedTuple):
    points: Array  # (n, 2)
    age: float  # On average, since a frame holds several scans, s.


class LaserModel(PointModel):
    least_noise, measures_points = _SWING, False  # Legs are gathered round the predictions.

    def __init__(self, sensor: LaserSensor | Scans, setup: Setup) -> None:
        settings, lasers = setup.settings, sensor.lasers
        super().__init__(setup)
        self._foreground = Foreground(lasers, settings, setup.site, setup.area)
        self._knocks = None
        if settings.checks.enabled:
            self._knocks = Knocks(lasers.angles.shape, lasers.step_deg, setup.health)
        self._screens = settings.screening
        self._age = (lasers.scans - 1) / (2 * lasers.scans * settings.every)  # In steps.
        self._origins, self._half_span = lasers.origins, np.radians(lasers.span_deg) / 2
        self._headings, self._step = lasers.angles.mean(axis=1), np.radians(lasers.step_deg)
        self._reach = getattr(lasers, "max_range", None) or np.inf

    def learn_from(self, scans: Scans) -> None:
        lasers = scans.lasers
        knocks = self._knocks and Knocks(lasers.angles.shape, lasers.step_deg, Health())
        self._foreground.learn_from(scans, knocks)

    def observe(self, data: object, dt: float) -> Array:
        """`data` is a frame of scans, or their ranges (scans, scanners, beams) in metres.

        The background is taken out later, since it depends on where the tracks are.
        """
        ranges = self._foreground.checked(np.asarray(getattr(data, "ranges", data), dtype=float))
        return self._knocks.steadied(ranges, dt) if self._knocks else ranges

    def margin(self, centres: Array) -> Array:
        """A narrow shadow, as of a pillar, is part of the view."""
        x, y = np.moveaxis(centres[:, None, :2] - self._origins, 2, 0)
        distances, bearings = np.hypot(x, y), wrapped(np.arctan2(y, x) - self._headings)
        spare = np.clip(self._half_span - np.abs(bearings), -np.pi / 2, np.pi / 2)
        sideways = distances * np.sin(spare) if self._half_span < np.pi - 0.1 else np.inf
        farthest = self._foreground.background.farthest
        beside = bearings + np.arctan2(_ASIDE[:, None, None], distances)
        beams = np.rint((beside + self._half_span) / self._step).astype(int).clip(0, farthest.shape[1] - 1)
        is_lit = farthest[np.arange(len(farthest)), beams] > distances - _SAME_PERSON
        # At the edge of a wide shadow, half of the places beside someone are lit.
        lit = np.where(is_lit.all(axis=0), np.inf, (is_lit.mean(axis=0) - 0.5) * np.ptp(_ASIDE))
        lit = np.where(is_lit[len(_ASIDE) // 2], np.maximum(lit, 0), lit)
        return np.minimum(np.minimum(sideways, lit), self._reach - distances).max(axis=1)

    def detect(self, ranges: Array, tracks: Sequence[Track], dt: float) -> Detections:
        estimates = estimates_of(tracks)
        is_person = np.array([track.id > 0 for track in tracks], bool)
        is_old = np.array([_has_stayed(track) for track in tracks], bool)
        people, things = estimates[is_person, FLOOR], estimates[is_old & ~is_person, FLOOR]
        readings = self._foreground.readings(ranges, dt, people, things)
        points = without_things(readings, tracks, dt) if self._screens else readings.points
        there = np.array([one.existence * nearness(one.vagueness(one.time)) for one in tracks])
        bodies = _bodies(Legs(points, dt * self._age), estimates[there > _EXPECTED])
        return replace(self.points(bodies), repeats=1 / np.tanh(dt / (2 * _SWING_TIME)))

    def assess(self, ranges: Array, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        evidence, everyone = super().assess(ranges, tracks, born, dt), [*tracks, *born]
        for track in everyone:
            is_brisk = track.travelled > _WALKED and np.hypot(*track.estimate[VELOCITY]) > _BRISK
            has_walked = (is_brisk or track.travelled > _JOURNEY) and track.existence > _STEADY
            is_proven = has_walked or track.class_odds.get("legs") == SURE
            # A camera's sighting vouches for it. Another scanner's does not: it sees the same furniture.
            (scanners := track.memory.setdefault("scanners", {""})).add(self._setup.name)
            track.class_odds["legs"] = SURE if is_proven or track.sensor not in scanners else _UNPROVEN
        if self._screens and everyone:
            screen_luggage(everyone, evidence.visible > 0, dt)
        return evidence


def _has_stayed(track: Track) -> bool:
    """Whether a candidate has been about one place for long."""
    return not track.id and track.time - track.birth_time > _LONGEST_STILL * max(1, track.travelled / _WALKED)


def _bodies(legs: Legs, estimates: Array) -> Array:
    """Each point goes to the nearest person who is expected there. The others are clustered anew."""
    points, velocity = legs.points, estimates[:, VELOCITY]
    expected = estimates[:, FLOOR] - velocity * legs.age
    if len(expected):
        doubles = KDTree(expected).query_pairs(_SAME_PERSON, output_type="ndarray")[:, 1]
        expected, velocity = (np.delete(rows, doubles, axis=0) for rows in (expected, velocity))
    tree = KDTree(expected)
    owner = tree.query(points, distance_upper_bound=_LEG_REACH)[1]
    known = owner < len(expected)
    centres, sizes = centres_of(points[known], owner[known], len(expected))
    unknown, _ = centres_of(points[~known], clusters_of(points[~known], _LEG_REACH))
    unknown = unknown[tree.query(unknown)[0] > _LEG_REACH + _SAME_PERSON / 2]
    return np.vstack([(centres + velocity * legs.age)[sizes > 0], unknown])
