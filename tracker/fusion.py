"""The one driver of the core and the smoother: measurements go in, and rows come out."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from sim.common.ahead import one_ahead
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.seeds import check_seed, stream
from sim.formats.measurements import Measurement, merged
from sim.world.site import Site
from tracker.baselines.band_rule import BandRule
from tracker.core.agreement import Agreement
from tracker.core.appearance import Appearance
from tracker.core.core import Core
from tracker.core.coverage import Cadence
from tracker.core.estimates import COV_XY, HEIGHT, ID, STRONG, TIME, VAR_X, VAR_Y, Estimates, X, Y
from tracker.core.existence import Bernoulli
from tracker.core.health import Health
from tracker.core.placement import PlacementErrors
from tracker.core.sensor_model import Setup
from tracker.core.tally import Untracked
from tracker.interface import Person
from tracker.registry import KINDS
from tracker.scene.record import MOST_ROWS
from tracker.settings import TrackerSettings
from tracker.smoothing.smoother import Smoother
from tracker.smoothing.table import Layout

log = logging.getLogger("crowdtwin")

_FIRST_PASS = 150  # Frames. The learning goes on afterwards, and the linker learns from all of them.


class Observed(NamedTuple):
    time: float
    sensor: str
    observation: Any


def check_lag(lag: float) -> None:
    if not lag >= 0:
        raise InputError(f"--lag: {lag:g} is not a length of time. Give seconds, from 0 up.")


def lag_of(online: bool, lag: float | None) -> float:
    """From the two options: 0 for online, and infinity for offline."""
    check_lag(lag or 0)
    if online and lag:
        raise InputError("--online: is a lag of 0. Leave it out, or leave --lag out.")
    return 0.0 if online else math.inf if lag is None else lag


def plan_of(sources: Iterable[Any]) -> tuple[Site | None, shapely.Geometry | None]:
    """The floor plan of a recording's sources, if it has one, and the area in which to report people."""
    sources = list(sources)
    if sources[0].has_site:
        return sources[0].site, sources[0].site.tracked_floor()
    if any(source.site is None for source in sources):
        return None, None
    return None, shapely.union_all([source.site.tracked_floor() for source in sources])


class Fusion:
    def __init__(
        self,
        sensors: Mapping[str, Any],
        settings: TrackerSettings,
        site: Site | None,
        area: shapely.Geometry | None,
        *,
        seed: int,
        lag: float,
    ) -> None:
        """Each sensor is a source or a live sensor. A `lag` of 0 is online, and an infinite one offline."""
        check_seed(seed)
        check_lag(lag)
        names, appearance = sorted(sensors), Appearance(settings.silhouette.colour_memory)
        kinds, self._every = [KINDS[sensors[name].kind] for name in names], settings.every
        settings = settings.model_copy(
            update={"particles": settings.particles or max(kind.particles for kind in kinds)}
        )
        setup = Setup(settings, site, area, appearance, stream(seed, "tracker"))
        self.health = {name: Health() for name in names}
        self.models = {
            name: kind.model(sensors[name], replace(setup, name=name, health=self.health[name]))
            for name, kind in zip(names, kinds, strict=True)
        }
        uses_band = settings.life_cycle.rule == "band" and all(kind.searches for kind in kinds)
        self.core = core = Core(self.models, setup, BandRule if uses_band else Bernoulli)
        is_compared = settings.checks.enabled and len(names) > 1
        self._agreement = Agreement(self.models, self.health) if is_compared else None
        self._placement = PlacementErrors({name: sensors[name] for name in names})
        has_colours = lag > 0 and any(getattr(sensor, "has_colour", False) for sensor in sensors.values())
        self._layout = Layout(
            settings.motion,
            names,
            bool(core.model_set),
            has_colours,
            not uses_band,
            settings.child_height,
            core.intentions.names if core.intentions else None,
        )
        self._smoother = Smoother(lag, settings.life_cycle, core, self._layout) if lag else None
        self._cadences = {name: Cadence() for name in names}  # Ahead of the core's.
        self._latest = Estimates(0, -math.inf, [], self._layout.no_rows, np.empty(0, bool))
        self._strong = 0.0  # Strong detections in the tracks that were reported online.
        self.stopped: dict[str, float] = {}  # The sensors that are silent now, with their last time.

    def learn_from(self, sources: Mapping[str, Any]) -> None:
        """Look over whole sources. The quick ones are tracked once first, to learn the scene."""
        quick, rows = [own for name, one in sources.items() if (own := self.models[name].learn_from(one))], 0
        for time, together in islice(
            groupby(merged(quick, self._every), key=lambda one: one.time), _FIRST_PASS
        ):
            for one in together:
                self.core.update(one.sensor, time, self.models[one.sensor].observe(one.data, 0.0))
            if (rows := rows + len(self.core.estimates(0, time).rows)) > MOST_ROWS:
                break
        if quick:
            self.core.rewind()

    def untracked(self) -> Untracked:
        """Of the strong detections so far, those that are in no row given out."""
        strong = sum(model.tally.strong for model in self.models.values())
        kept = self._smoother.strong if self._smoother else self._strong
        return Untracked(strong, max(0.0, float(strong - kept)), self._likely_cause())

    def _likely_cause(self) -> str:
        """Of many strong detections in no track."""
        for name, model in sorted(self.models.items(), key=lambda item: -item[1].tally.strong):
            if cause := model.tally.likely_cause() or " ".join(self.health[name].faults.values()):
                return f"{name}: {cause}" if len(self.models) > 1 else cause
        return (
            "They do not line up as people's paths do. Most may be false, "
            "or the frame rate, the times or the calibration may be wrong."
        )

    def observe(self, measurement: Measurement) -> Observed:
        """Take the background out. This may run ahead of `absorb`, on another thread."""
        name, time, cadence = measurement.sensor, measurement.time, self._cadences[measurement.sensor]
        if not cadence.time < time < math.inf:
            raise ValueError(f"{name}: {time} s is not later than its frame before. Give frames in order.")
        self.health[name].note_frame(time, cadence.time)
        observation = self.models[name].observe(measurement.data, cadence.step_to(time))
        cadence.advance(time)
        return Observed(time, name, observation)

    def observed(self, measurements: Iterable[Measurement]) -> Iterator[Observed]:
        """Each `observe`, with the next one made meanwhile where that pays."""
        each = (self.observe(measurement) for measurement in measurements)
        return one_ahead(each) if any(model.reads_ahead for model in self.models.values()) else each

    def absorb(self, observed: Observed) -> None:
        """Update the tracks."""
        time, name, observation = observed
        tracks, evidence = self.core.update(name, time, observation)
        self.health[name].note(time, people=sum(one.id > 0 and name in one.visible for one in tracks))
        if self._agreement:
            self._agreement.look(name, time, tracks, evidence)

    def close_frame(self, frame: int, time: float) -> pd.DataFrame | None:
        """Make a frame of the output, and return the rows that are final by now, if any are due."""
        self._latest = estimates = self.core.estimates(frame, time)
        self._placement.widen(estimates, self._agreement.gaps if self._agreement else {})
        if len(self.models) > 1:
            self._watch_sensors(time)
        if self._smoother:
            return self._smoother.add(estimates)
        for track, strong, is_shown in zip(
            estimates.tracks, estimates.rows[:, STRONG].tolist(), estimates.is_shown.tolist(), strict=True
        ):
            track.memory["strong"] = track.memory.get("strong", 0.0) + strong
            self._strong += track.memory.pop("strong") if is_shown else 0.0
        return self._layout.table(estimates.rows, estimates.is_shown) if estimates.is_shown.any() else None

    def skip_frame(self, frame: int, time: float) -> None:
        """Leave a frame of the output for smoothed paths to be drawn through."""
        if self._smoother:
            self._smoother.skip(frame, time)

    def remaining(self) -> pd.DataFrame:
        """The rows that have not been returned, as they would be if nothing more came."""
        return (
            self._smoother.remaining()
            if self._smoother
            else self._layout.table(self._layout.no_rows, np.empty(0, bool))
        )

    def shown(self) -> Array:
        """(n, 4): the time, id, x and y of everyone who is reported online in the last frame."""
        return self._latest.rows[self._latest.is_shown][:, [TIME, ID, X, Y]]

    def people(self) -> list[Person]:
        """The online estimates of the last frame."""
        people, rows = [], np.flatnonzero(self._latest.is_shown)
        shown = self._latest.rows[rows]
        for row, values, kind in zip(rows, shown.tolist(), self._layout.classes(shown), strict=True):
            track = self._latest.tracks[row]
            spread = values[VAR_X] ** 0.5, values[VAR_Y] ** 0.5, values[COV_XY]
            model = track.modes.model if track.modes else self._layout.model
            people.append(Person(track.id, values[X], values[Y], values[HEIGHT], *spread, model, kind))
        return people

    def _watch_sensors(self, time: float) -> None:
        for name, cadence in self.core.coverage.cadences.items():
            if cadence.is_active(time):
                if self.stopped.pop(name, None) is not None:
                    log.info("Sensor %s is back at %.2f s.", name, cadence.time)
            elif name not in self.stopped and cadence.time > -math.inf:
                self.stopped[name] = cadence.time
                log.warning("Sensor %s stopped at %.2f s. The others carry on.", name, cadence.time)
