"""Paths reduced to one measured position for each tick, which is all that learning and linking need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sim.common.kernels import Array

_TICK = 0.4  # About one footstep. A walker's path has no finer detail than sway, s.
_CHORD = 0.8  # A velocity is measured from so long before to so long after, s.


@dataclass(frozen=True)
class Samples:
    """In order of path, and then of time. Each sums up the rows that begin at its `first_rows`."""

    paths: Array
    ticks: Array
    times: Array  # s
    positions: Array  # (n, 2), m
    noises: Array  # (n, 2, 2), m²
    first_rows: Array
    tick: float  # s

    @classmethod
    def of(
        cls, paths: Array, times: Array, positions: Array, precisions: Array, interval: float
    ) -> "Samples":
        """From one or more rows in that order, at an `interval`, s. Precisions are (n, 2, 2), m⁻²."""
        tick = interval * max(1, round(_TICK / interval))
        ticks = np.floor((times - times.min() + interval / 2) / tick).astype(np.int64)
        firsts = np.flatnonzero(np.append(True, (np.diff(paths) != 0) | (np.diff(ticks) != 0)))
        weights = precisions[:, 0, 0] + precisions[:, 1, 1]
        noises = np.linalg.inv(np.add.reduceat(precisions, firsts))
        means = noises @ np.add.reduceat(precisions @ (positions - positions[0])[..., None], firsts)
        mean_times = np.add.reduceat(weights * (times - times[0]), firsts) / np.add.reduceat(weights, firsts)
        places = positions[0] + means[..., 0]
        return cls(paths[firsts], ticks[firsts], times[0] + mean_times, places, noises, firsts, tick)

    def __len__(self) -> int:
        return len(self.paths)

    @cached_property
    def is_first(self) -> Array:
        return np.append(True, np.diff(self.paths) != 0)

    @cached_property
    def is_last(self) -> Array:
        return np.roll(self.is_first, -1)

    def along(self, following: Array) -> "Samples":
        """As the paths that each one's successor gives, or itself."""
        graph = coo_array((np.ones(len(self)), (np.arange(len(self)), following)), (len(self),) * 2)
        paths = connected_components(graph, directed=False)[1]
        order = np.lexsort((self.times, paths))
        parts = paths, self.ticks, self.times, self.positions, self.noises, self.first_rows
        paths, ticks, times, positions, noises, first_rows = (part[order] for part in parts)
        return Samples(paths, ticks, times, positions, noises, first_rows, self.tick)

    def velocities(self, following: Array | None = None) -> Array:
        """(n, 2), m/s, or NaN for a sample that is alone. `following` is each one's successor, or itself."""
        every = np.arange(len(self))
        following = every + ~self.is_last if following is None else following
        preceding, before, after = every.copy(), every, every
        preceding[following[following != every]] = every[following != every]
        for _ in range(max(1, round(_CHORD / self.tick))):
            before, after = preceding[before], following[after]
        spans = np.where(after == before, np.nan, self.times[after] - self.times[before])
        return (self.positions[after] - self.positions[before]) / spans[:, None]
