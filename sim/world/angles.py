"""Angles and intervals on a circle."""

import numpy as np

from sim.common.kernels import Array

TURN = 2 * np.pi


def wrapped(angle: Array) -> Array:
    """An angle brought into [-π, π)."""
    return (angle + np.pi) % TURN - np.pi


def intervals_of(marked: Array, first: float, step: float) -> Array:
    """(n, 2): where runs of marked bins start and end, if the first bin starts at `first`."""
    return first + step * np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def merged(parts: Array) -> tuple[Array, Array]:
    """The union of intervals (n, 2) on a circle, and the interval that gives each of its ends.

    Intervals run anticlockwise. The result is in order of start, with starts in [-π, π) and ends above them.
    """
    starts = wrapped(parts[:, 0])
    ends = starts + parts[:, 1] - parts[:, 0]
    intervals: list[list[float]] = []
    sources: list[list[int]] = []
    for index in np.argsort(starts, kind="stable").tolist():
        if not intervals or starts[index] > intervals[-1][1]:
            intervals.append([starts[index], ends[index]])
            sources.append([index, index])
        elif ends[index] > intervals[-1][1]:
            intervals[-1][1], sources[-1][1] = ends[index], index
    while len(intervals) > 1 and intervals[-1][1] >= intervals[0][0] + TURN:
        (_, end), (_, source) = intervals.pop(0), sources.pop(0)
        if end + TURN > intervals[-1][1]:
            intervals[-1][1], sources[-1][1] = end + TURN, source
    union = np.array(intervals).reshape(-1, 2)
    union[:, 1] = np.minimum(union[:, 1], union[:, 0] + TURN - 1e-5)  # A file must tell it from nothing.
    return union, np.array(sources, dtype=np.int64).reshape(-1, 2)
