"""Paths as a forecast sees them: what each row knows of its own past, and of the people beside it.

Positions and velocities are complex, x + iy. Nothing but `ahead` and `left` depends on a later row.
"""

import math

import numpy as np
import pandas as pd

from sim.common.kernels import Array, kernel
from sim.formats.trajectories.walks import FASTEST, LONGEST_GAP
from tracker.scene.destinations import Sightings

TICK = 0.4  # About one footstep, s.
_SPANS = TICK * np.array([1, 2, 4, 7])  # Over which the velocity is measured, s.
_JUMP = 2.0  # More than any error of position, m.
# The kernels over distance, m, and difference in velocity, m/s: of companions, and of a stream of people.
_COMPANY, _STREAM = (1.2, 0.25), (2.5, 0.6)


class Pasts:
    """Rows are in order of id and time. A long gap or a jump begins a new walk."""

    def __init__(self, table: pd.DataFrame, interval: float, seen: float = math.inf) -> None:
        """Rows come at an `interval`, and each looks back over at most `seen`, s."""
        table, self.interval = table.sort_values(["id", "time"]), interval
        self.ids, self.times = table["id"].to_numpy(np.int64), table["time"].to_numpy(float)
        self.places = table["x"].to_numpy(float) + 1j * table["y"].to_numpy(float)
        every, gaps = np.arange(len(table)), np.diff(self.times, prepend=-np.inf)
        self.is_first = (self.ids != np.roll(self.ids, 1)) | (gaps > max(LONGEST_GAP, 1.5 * interval))
        self.is_first |= np.abs(np.diff(self.places, prepend=0)) > _JUMP + FASTEST * gaps
        self.walks, self._clock = self.is_first.cumsum(), np.where(self.is_first, 1, gaps).cumsum()
        self.ages = self.times - self.times[self.is_first][self.walks - 1]
        self.lasts = np.flatnonzero(np.roll(self.is_first, -1))[self.walks - 1]
        self.left = self.times[self.lasts] - self.times
        known = np.minimum(self.ages, seen)
        self.origins = self._at(every, -known)
        spans = np.minimum(np.maximum(_SPANS, interval), known[:, None])
        self.means = (self.places[:, None] - self._at(every[:, None], -spans)) / np.maximum(spans, 1e-9)
        self.velocities = self.means[:, :3].mean(axis=1)
        lags = np.minimum(np.arange(0, _SPANS[-1] + 1e-6, tick := max(TICK, interval)), known[:, None])
        changes = np.abs(np.diff(self._at(every[:, None], -lags), 2)) * (np.diff(lags)[:, 1:] > tick / 2)
        # The mean change of velocity from one step to the next, m/s.
        self.roughness = changes.sum(axis=1) / tick / np.maximum((changes > 0).sum(axis=1), 1)
        self._by_time = np.argsort(self.times, kind="stable")

    def __len__(self) -> int:
        return len(self.ids)

    def sightings(self, rows: Array) -> Sightings:
        return Sightings(self.origins[rows], self.places[rows], self.velocities[rows])

    def each_step(self) -> Array:
        """The rows, thinned to about one for each footstep."""
        ticks = np.floor(self.ages / TICK + 0.5)
        return np.flatnonzero(self.is_first | (np.diff(ticks, prepend=-1) != 0))

    def ahead(self, rows: Array, leads: Array) -> Array:
        """(rows, leads): how far they really went in so many seconds, and straight on after their end."""
        within = np.minimum(leads, self.left[rows, None])
        beyond = self.velocities[self.lasts[rows], None] * (leads - within)
        return np.asarray(self._at(rows[:, None], within) - self.places[rows, None] + beyond)

    def present(self, time: float) -> Array:
        """Each person's latest row in the interval up to a time."""
        ends = np.searchsorted(self.times, [time - 0.99 * self.interval, time], "right", self._by_time)
        rows = np.sort(self._by_time[ends[0] : ends[1]])
        return rows[np.append(np.diff(self.ids[rows]) != 0, True)[: len(rows)]]

    def company(self, rows: Array) -> Array:
        """(rows, 4): the number of companions, their relative velocity and place, and the stream's."""
        times, order = self.times[rows], self._by_time
        ranges = np.searchsorted(self.times[order], [times - 0.99 * self.interval, times], "right")
        motion = np.column_stack([self.places, self.velocities, self.means[:, -1]])
        return _company(rows, order, ranges, np.where(self.is_first, -1, self.walks), motion)

    def _at(self, rows: Array, offsets: Array) -> Array:
        clock = self._clock[rows] + offsets
        return np.asarray(np.interp(clock, self._clock, self.places) if len(self) else clock + 0j)


@kernel
def _company(rows: Array, order: Array, ranges: Array, walks: Array, motion: Array) -> Array:
    found = np.zeros((len(rows), 4), np.complex128)
    for index, row in enumerate(rows):
        companions = stream = 0.0
        for other in order[ranges[0, index] : ranges[1, index]]:
            offset, faster = motion[other, 0] - motion[row, 0], motion[other, 1] - motion[row, 1]
            if walks[other] < 0 or walks[other] == walks[row] or abs(offset) > 3 * _STREAM[0]:
                continue
            lasting = abs(motion[other, 2] - motion[row, 2])
            beside = math.exp(-((abs(offset) / _COMPANY[0]) ** 2 + (lasting / _COMPANY[1]) ** 2) / 2)
            along = math.exp(-((abs(offset) / _STREAM[0]) ** 2 + (abs(faster) / _STREAM[1]) ** 2) / 2)
            companions, stream = companions + beside, stream + along
            found[index, 1] += beside * faster
            found[index, 2] += beside * offset
            found[index, 3] += along * faster
        # A faint neighbour pulls only a little.
        found[index, 0] = companions
        found[index, 1] /= companions + 0.3
        found[index, 2] /= companions + 0.3
        found[index, 3] /= stream + 1
    return found
