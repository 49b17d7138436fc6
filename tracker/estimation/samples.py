"""Each person's rows, cut into steps at their own decision times."""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array, kernel
from sim.formats.trajectories.extras import extra_numbers
from sim.formats.trajectories.resampling import sampling_interval
from sim.formats.trajectories.table import Trajectories
from tracker.estimation.knots import LONGEST_GAP, SAME_TIME, check_length

_SPARSE = 0.9  # Of a step.

# The least-squares line through a step's rows. Shares count from −1, where the step begins, to 0.
LINE = np.dtype(
    [
        ("count", np.float64),
        ("share", np.float64),  # Their mean.
        ("spread", np.float64),  # The sum of their squared deviations.
        ("middle", np.complex128),  # The mean position, with the floor as the complex plane.
        ("slope", np.complex128),
        ("misfit", np.float64),  # The sum of squared distances from the line.
    ]
)


@dataclass(frozen=True)
class Layout:
    """Which steps each unbroken path has. Its first and its last may be seen only in part."""

    bounds: Array  # (paths + 1): where each path's steps start among all.
    firsts: Array  # The number of each path's first step, which ends at its phase + number × step.

    @property
    def path(self) -> Array:
        return np.repeat(np.arange(len(self.firsts)), np.diff(self.bounds))

    @property
    def numbers(self) -> Array:
        return np.arange(self.bounds[-1]) + np.repeat(self.firsts - self.bounds[:-1], np.diff(self.bounds))


@dataclass(frozen=True)
class Samples:
    step: float
    interval: float  # The usual time between rows, s.
    times: Array
    seen: Array  # Complex.
    filled: Array  # Whether stitching made the row up.
    bounds: Array  # Where each unbroken path's rows start.
    ids: Array  # Of the people.
    owner: Array  # Of each path, as an index into those.

    @classmethod
    def of(cls, trajectories: Trajectories, step: float) -> "Samples":
        check_length(trajectories.table, step)
        table = trajectories.table.sort_values(["id", "time"])
        interval = sampling_interval(trajectories) or step
        times, person = table["time"].to_numpy(float), table["id"].to_numpy()
        breaks = (np.diff(person) != 0) | (np.diff(times) > max(LONGEST_GAP * interval, step))
        starts = np.flatnonzero(np.append(True, breaks)[: len(times)])
        seen = table["x"].to_numpy(float) + 1j * table["y"].to_numpy(float)
        filled = extra_numbers(table, ["filled"])["filled"].to_numpy() == 1
        people = np.unique(person[starts], return_inverse=True)
        return cls(step, interval, times, seen, filled, np.append(starts, len(times)), *people)

    @property
    def is_sparse(self) -> bool:
        """Whether the rows are too far apart to show a bend between them."""
        return self.interval > _SPARSE * self.step

    @property
    def spans(self) -> Array:
        """(2, paths): the times of the first and the last row."""
        return self.times[np.array([self.bounds[:-1], self.bounds[1:] - 1])]

    def layout(self, phases: Array) -> Layout:
        """`phases` has a decision time of each person, s."""
        first, last = np.ceil((self.spans - phases[self.owner] - SAME_TIME) / self.step).astype(np.int64)
        return Layout(np.append(0, np.cumsum(last - first + 1)), first)

    def lines(self, phases: Array, layout: Layout) -> Array:
        """One for each step. A row beyond a path's steps counts for the nearest."""
        lines, origins = np.zeros(layout.bounds[-1], LINE), phases[self.owner] + layout.firsts * self.step
        _fit_lines(lines, self.times, self.seen, self.bounds, layout.bounds, origins, self.step)
        return lines

    def by_person(self, values: Array, layout: Layout) -> Array:
        """The sums of a value that each step has."""
        return np.bincount(self.owner[layout.path], values, len(self.ids))


@kernel
def _fit_lines(
    lines: Array, times: Array, seen: Array, rows: Array, steps: Array, origins: Array, step: float
) -> None:
    for path in range(len(origins)):
        row, count = rows[path], steps[path + 1] - steps[path]
        for number in range(count):
            first, end = row, origins[path] + number * step
            while row < rows[path + 1] and (times[row] <= end + SAME_TIME or number == count - 1):
                row += 1
            if row > first:
                line, mean = lines[steps[path] + number], times[first:row].mean()
                line.count, line.share, line.middle = row - first, (mean - end) / step, seen[first:row].mean()
                cross, squares = 0j, 0.0
                for own in range(first, row):
                    share, offset = (times[own] - mean) / step, seen[own] - line.middle
                    line.spread += share * share
                    cross, squares = cross + share * offset, squares + offset.real**2 + offset.imag**2
                if row > first + 1:
                    line.slope = cross * (1 / line.spread)
                    line.misfit = max(squares - (cross.real**2 + cross.imag**2) / line.spread, 0.0)
