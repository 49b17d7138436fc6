"""The turn towards their destination that someone at each place, with each heading, is expected to make."""

from typing import NamedTuple

import numpy as np

from sim.common.kernels import Array
from tracker.scene.destinations import Destinations, Sightings

_HEADINGS, _MOST_CELLS, _LEAST_CELL = 24, 20, 1.0  # Round the circle; along a side; and m.
_COME = 2.0  # They are taken to have come straight for so far, m.
_ON_COURSE = 1.0  # Someone this far off a route is hardly following it, rad.
_WALKS = 0.5  # m/s


class Bearings(NamedTuple):
    grid: Array  # Its corner's x and y, and a cell's side, m; and the usual speed, m/s.
    turns: Array  # (columns, rows, headings), rad

    @classmethod
    def of(cls, destinations: Destinations, seen: Sightings) -> "Bearings":
        """Over the floor on which people were `seen`."""
        speeds, x, y = np.abs(seen.velocities), seen.places.real, seen.places.imag
        if not (len(destinations.exits) and (speeds > _WALKS).any()):
            return NO_BEARINGS
        extent, speed = np.array([np.ptp(x), np.ptp(y)]), np.median(speeds[speeds > _WALKS])
        cell = max(_LEAST_CELL, extent.max() / _MOST_CELLS)
        column, row, sector = np.indices(shape := (*(extent // cell + 1).astype(int), _HEADINGS)).reshape(
            3, -1
        )
        places = complex(x.min(), y.min()) + (column + 0.5 + 1j * (row + 0.5)) * cell
        headings = np.exp(2j * np.pi * sector / _HEADINGS)
        shares = destinations.goals_of(Sightings(places - _COME * headings, places, speed * headings))
        turns = np.angle(destinations.exits.ways(places)[0] * headings.conj()[:, None])
        expected = (shares * turns * np.exp(-((turns / _ON_COURSE) ** 2) / 2)).sum(axis=1)
        return cls(np.array([x.min(), y.min(), cell, speed]), expected.reshape(shape))


NO_BEARINGS = Bearings(np.zeros(4), np.zeros((0, 0, 0)))
