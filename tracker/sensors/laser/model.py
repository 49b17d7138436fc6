"""The model of laser scanners at ankle height: a person is measured by the leg points nearest to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sim.common.clusters import centres_of, clusters_of
from sim.common.kernels import Array
from sim.formats.sensors.laser.scans import Scans
from sim.world.angles import wrapped
from sim.world.scanners import Scanner, ScannerArray
from tracker.core.sensor_model import Birth, Evidence, Setup
from tracker.core.tracks import FLOOR, VELOCITY, Track, estimates_of
from tracker.sensors.detections.association import Association
from tracker.sensors.laser.foreground import Foreground

_LEG_REACH = 0.5  # From the middle of the body, m.
_SAME_PERSON = 0.33  # Two bodies are never nearer, so these are one person's two legs, m.


class LaserSensor:
    """A laser scanner at ankle height, for `LiveTracker`. Its data are ranges (beams,), m; 0 is no reading.

    The beams run anticlockwise over `span_deg`, in steps of `step_deg`, and the middle one points `yaw_deg`
    anticlockwise from the x axis.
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


class LaserModel:
    is_light = True

    def __init__(self, sensor: LaserSensor | Scans, setup: Setup) -> None:
        settings, lasers = setup.settings, sensor.lasers
        self.coast, self.least_age = settings.points.coast, settings.points.confirm
        self._foreground = Foreground(lasers, settings, setup.site, setup.area)
        self._association = Association(settings.points)
        self._age = (lasers.scans - 1) / (2 * lasers.scans * settings.every)  # In steps.
        self._origins, self._half_span = lasers.origins, np.radians(lasers.span_deg) / 2
        self._headings = lasers.angles.mean(axis=1)

    def learn_from(self, scans: Scans) -> None:
        self._foreground.learn_from(scans)

    def observe(self, data: object, dt: float) -> Legs:
        """`data` is a frame of scans, or their ranges (scans, scanners, beams) in metres."""
        points = self._foreground.points(np.asarray(getattr(data, "ranges", data), dtype=float), dt)
        return Legs(points, dt * self._age)

    def margin(self, centres: Array) -> Array:
        x, y = np.moveaxis(centres[:, None, :2] - self._origins, 2, 0)
        spare = self._half_span - np.abs(wrapped(np.arctan2(y, x) - self._headings))
        sideways = np.hypot(x, y) * np.sin(np.clip(spare, -np.pi / 2, np.pi / 2))
        return np.where(self._half_span < np.pi - 0.1, sideways.max(axis=1), np.inf)

    def weigh(self, legs: Legs, tracks: Sequence[Track]) -> None:
        self._association.weigh(_bodies(legs, estimates_of(tracks)), tracks)

    def births(self, legs: Legs, tracks: Sequence[Track]) -> list[Birth]:
        return self._association.births()

    def assess(self, legs: Legs, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        return self._association.assess(tracks, born)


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
