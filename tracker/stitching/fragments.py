"""Tracks as pieces to be joined. Points of the floor are complex numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sim.common.kernels import Array, kernel


@dataclass(frozen=True)
class Fragments:
    """Rows in order of piece and time."""

    time: Array
    position: Array
    piece: Array  # Of each row, from 0 up.
    interval: float  # The usual time between rows, s.

    @classmethod
    def of(cls, table: pd.DataFrame, interval: float) -> "Fragments":
        """`table` is in order of id and time."""
        position = table["x"].to_numpy(float) + 1j * table["y"].to_numpy(float)
        return cls(table["time"].to_numpy(float), position, pd.factorize(table["id"])[0], interval)

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def first(self) -> Array:
        return np.flatnonzero(np.diff(self.piece, prepend=-1))

    @cached_property
    def last(self) -> Array:
        return np.flatnonzero(np.diff(self.piece, append=-1))

    @cached_property
    def backwards(self) -> "Fragments":
        """With time reversed, so that what is written for ends serves starts. Row r becomes `mirrored(r)`."""
        return Fragments(
            -self.time[::-1], self.position[::-1].copy(), len(self) - 1 - self.piece[::-1], self.interval
        )

    def mirrored(self, rows: Array) -> Array:
        return len(self.time) - 1 - rows

    def gaps(self, end: Array, start: Array) -> Array:
        return self.time[self.first[start]] - self.time[self.last[end]]

    def cut_before(self, rows: Array) -> "Fragments":
        begins = np.zeros(len(self.time), bool)
        begins[self.first] = begins[rows] = True
        return Fragments(self.time, self.position, begins.cumsum() - 1, self.interval)

    def motion(self, rows: Array, window: float) -> tuple[Array, Array, Array]:
        """Place and velocity at some rows, from a line through the `window` before each; and its span."""
        return _lines(
            self.time, self.position, rows, self.first[self.piece[rows]], max(window, 1.01 * self.interval)
        )

    def space_time(
        self, rows: Array, speed: float, position: Array | None = None, later: float = 0.0
    ) -> Array:
        """Points for a KD-tree, in which a second counts as `speed` metres."""
        position = self.position[rows] if position is None else position
        return np.column_stack(
            [position.real, position.imag, (self.time[rows] - self.time[0] + later) * speed]
        )


@dataclass(frozen=True)
class Links:
    """Each from the end of one piece to the start of another."""

    end: Array
    start: Array
    confidence: Array


@kernel
def _lines(
    time: Array, position: Array, rows: Array, firsts: Array, window: float
) -> tuple[Array, Array, Array]:
    positions, velocities, spans = position[rows], np.zeros(len(rows), np.complex128), np.zeros(len(rows))
    for k, row in enumerate(rows):
        count, sum_t, sum_tt, sum_z, sum_tz = 1, 0.0, 0.0, 0j, 0j
        for earlier in range(row - 1, firsts[k] - 1, -1):
            t, z = time[earlier] - time[row], position[earlier] - position[row]
            if t < -window and count > 1:
                break
            count, sum_t, sum_tt, sum_z, sum_tz, spans[k] = (
                count + 1,
                sum_t + t,
                sum_tt + t * t,
                sum_z + z,
                sum_tz + t * z,
                -t,
            )
        if count * sum_tt > sum_t**2:
            velocities[k] = (count * sum_tz - sum_t * sum_z) / (count * sum_tt - sum_t**2)
            positions[k] += (sum_z - velocities[k] * sum_t) / count
    return positions, velocities, spans
