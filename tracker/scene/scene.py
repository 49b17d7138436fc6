"""What the filter knows of its place: vague values at first, and then estimates from its own tracks."""

from dataclasses import replace

import numpy as np

from sim.common.kernels import Array
from sim.world.site import Site
from tracker.scene.bearings import Bearings
from tracker.scene.destinations import Destinations, Sightings
from tracker.scene.exits import Exits
from tracker.scene.samples import Samples
from tracker.scene.traffic import STAY, Streams, Traffic
from tracker.scene.walking import Walking

_BIRTHS = 0.005  # One person in two seconds on 100 m², for each m² and second.
_OPENING = 1.0  # Whoever is found so soon was there already, s.
_FITTED, _STEPS = 1200, 3  # Samples and steps of each fit, which goes on from the last.


class Scene:
    def __init__(self) -> None:
        self.walking = Walking()
        self.streams = Streams(np.empty((0, 2)), np.empty((0, 2)))
        self._traffic: Traffic | None = None
        self.destinations = Destinations(Exits({}, None))
        self.exit_names: list[str] = []  # Of every exit so far, since those that are learned may change.
        self._site: Site | None = None
        self._has_goals = False

    def expect_goals(self, site: Site | None) -> None:
        """From now on, also learn where people go: to the exits of the `site`, or to those that they show."""
        if not self._has_goals:
            self._site, self._has_goals = site, True
            self.destinations = Destinations(Exits.of(site, np.empty(0), np.empty(0)))

    def births(self, positions: Array) -> Array:
        """People who appear at each of (n, 2), for each m² and second."""
        if self._traffic is None:
            return np.full(len(positions), _BIRTHS)
        return self._births[self._traffic.grid.cells(positions)]

    def exits(self, positions: Array, velocities: Array) -> Array:
        """The rate at which someone with each of these positions and velocities (n, 2) leaves, a second."""
        if self._traffic is None:
            return np.full(len(positions), 1 / STAY)
        return self._traffic.at(positions, velocities).exits

    def learn(self, samples: Samples, is_open: Array) -> None:
        """From the paths of people. Those that are `is_open`, by sample, are still being followed."""
        is_birth = samples.is_first & (samples.times > samples.times.min() + _OPENING)
        events = np.column_stack([is_birth, samples.is_last & ~is_open, np.zeros(len(samples))])
        velocities = samples.velocities()
        self._traffic, self.streams = (
            Traffic(samples, velocities, events),
            Streams(samples.positions, velocities),
        )
        centres = self._traffic.grid.centres
        self._births = self._traffic.at(centres, np.zeros_like(centres)).births
        if self._has_goals:
            self._learn_destinations(samples, velocities, is_open)
        self.walking = self.walking.fitted(samples, _FITTED, _STEPS)

    def _learn_destinations(self, samples: Samples, velocities: Array, is_open: Array) -> None:
        places, exits = samples.positions @ [1, 1j], self.destinations.exits
        if not (self._site and self._site.entrances()):
            exits = Exits.of(self._site, places[samples.is_last & ~is_open], places)
        origins = places[samples.is_first][samples.is_first.cumsum() - 1]
        seen = Sightings(origins, places, np.nan_to_num(velocities) @ [1, 1j])
        is_whole = ~is_open & np.isfinite(velocities[:, 0])
        self.destinations = Destinations(exits, seen.only(is_whole), samples.paths[is_whole])
        self.walking = replace(self.walking, bearings=Bearings.of(self.destinations, seen))
