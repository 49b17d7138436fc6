"""Which sensors are at work, and where people can be followed."""

from collections import deque
from collections.abc import Mapping
from statistics import median

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.formats.timing import longest_silence
from sim.world.site import inside
from tracker.core.doors import door_floor
from tracker.core.sensor_model import SensorModel, Setup

VIEW_MARGIN = 0.3  # Someone whose centre is this far outside a view may still show in it, m.
# People this far outside the tracking area are still reported, lest error drop one who is inside, m.
_REPORTED_MARGIN = 0.3
WELL_INSIDE = 1.0  # So far within a view, nobody is on their way out of it, m.
# There people come and go less often than their paths begin and end, since most are only hidden. These are
# the factors where a door may be, and where the floor plan shows none.
_IN_VIEW, _OPEN_FLOOR = 0.1, 0.003
_WAIST = 0.9  # m
_FIRST_INTERVAL = 0.1  # Stands for a sensor's until it has had two frames, s.


class Cadence:
    """A sensor's usual time between frames, from its past alone."""

    def __init__(self) -> None:
        self.time, self.interval = -np.inf, _FIRST_INTERVAL
        self._gaps: deque[float] = deque(maxlen=9)

    def step_to(self, time: float) -> float:
        """The time that the next frame stands for: one frame, however many were lost before it."""
        gap = time - self.time
        return min(gap, median([*self._gaps, gap])) if gap < np.inf else self.interval

    def advance(self, time: float) -> None:
        if self.time > -np.inf:
            self._gaps.append(time - self.time)
            self.interval = median(self._gaps)
        self.time = time

    def is_active(self, time: float) -> bool:
        return time - self.time <= longest_silence(self.interval)


class Coverage:
    def __init__(self, models: Mapping[str, SensorModel], setup: Setup) -> None:
        area, margin, site = setup.area, setup.settings.life_cycle.margin, setup.site
        floor = site.tracked_floor().buffer(-WELL_INSIDE) if site else shapely.Polygon()
        self._open_floor = floor.difference(door_floor(site)) if site else floor
        self.models, self.cadences = models, {name: Cadence() for name in models}
        self.area = area
        self.followed, self.reported = (
            None if area is None else area.buffer(distance)
            for distance in (margin, min(margin, _REPORTED_MARGIN))
        )

    def margins(self, centres: Array, time: float) -> Array:
        """How far each of (n, 3) is inside the best view of an active sensor, m."""
        best = np.full(len(centres), -np.inf)
        for name, model in self.models.items():
            if self.cadences[name].is_active(time):
                np.maximum(best, model.margin(centres), out=best)
        return best

    def passing_odds(self, positions: Array) -> Array:
        """A factor on the rate at which people come and go at each of (n, 2).

        It makes up for a detector's misses. A track in an image outlasts those, and one that ends in plain
        view was mostly a second track on someone, which must not be forced onto another person's path.
        """
        centres = np.column_stack([positions, np.full(len(positions), _WAIST)])
        detectors = [model.margin(centres) for model in self.models.values() if model.gives_detections]
        margins = np.max([np.full(len(positions), -np.inf), *detectors], axis=0)
        odds = np.where(
            inside(self._open_floor, positions), _OPEN_FLOOR, np.where(margins < np.inf, _IN_VIEW, 1)
        )
        return np.where(margins > WELL_INSIDE, odds, 1.0)


def within(area: shapely.Geometry | None, positions: Array) -> Array:
    """As `inside`, where None is everywhere."""
    return np.ones(len(positions), bool) if area is None else inside(area, positions)
