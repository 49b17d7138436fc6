"""Fixing identities offline, by the block-wise reassignment of Collins (2012).

A filter that gives a person to the wrong track knows only where they are. Afterwards it is also known where
they went. At each tick, the paths so far are assigned again to the paths from then on.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.common.matching import best_matching
from tracker.core.estimates import COV_XY, INTERIOR, TIME, VAR_X, VAR_Y, VISIBLE, X, Y

_TICK = 0.3  # The sightings within it make one sample, since their errors are alike, s.
_LONGEST_GAP = 6.0  # s
_ACCELERATION = 0.22  # m/s^1.5
_SPEED = 1.0  # Standard deviation of an unknown velocity along each axis, m/s.
_TAILS = 8.0  # Degrees of freedom of a link's Student t.
_NOISE = 0.3  # Share of a position's stated variance that differs from tick to tick.
_REACH, _SPREAD = 1.5, 0.6  # Of a link: metres, and more for each second of its gap.
# Costs, as negative logarithms.
_BEGINNING, _ENDING, _INSIDE = -0.5, 0.0, 3.5  # At the rim; and the further cost of either in the interior.
_UNSEEN = 1.0  # For each second.
_LOYALTY, _GAP_LOYALTY = 3.0, 0.5  # Of leaving the filter's own link, without and with a gap in it.
_LEAST_GAIN = 1.0  # Of such a link without a gap.


@dataclass(frozen=True)
class _Samples:
    """In order of path, and then of time."""

    paths: Array
    ticks: Array
    times: Array
    positions: Array
    covariances: Array
    is_inside: Array
    first_rows: Array  # In their paths.

    @property
    def is_last(self) -> Array:
        return np.append(np.diff(self.paths) != 0, True)


def relinked(paths: Sequence[Array], start: float, interval: float) -> list[list[tuple[int, int, int]]]:
    """Each person as pieces of the core's `paths`: the path's index, its first row and the row after.

    Frames come at an `interval` from the time `start`, s.
    """
    samples = _samples_of(paths, start)
    if not len(samples.paths):
        return []
    before, is_last = _links(samples, start, interval), samples.is_last
    ends = np.where(
        is_last, np.array([len(path) for path in paths])[samples.paths], np.roll(samples.first_rows, -1)
    )
    firsts = np.flatnonzero((before != np.arange(len(before)) - 1) | np.roll(is_last, 1))
    lasts, people = np.append(firsts[1:], len(before)) - 1, []
    by_last: dict[int, list[tuple[int, int, int]]] = {}
    for piece in np.argsort(samples.times[firsts], kind="stable").tolist():
        first, last = int(firsts[piece]), int(lasts[piece])
        if before[first] < 0:
            people.append(pieces := list[tuple[int, int, int]]())
        else:
            pieces = by_last.pop(before[first])
        pieces.append((int(samples.paths[first]), int(samples.first_rows[first]), int(ends[last])))
        by_last[last] = pieces
    return people


def _samples_of(paths: Sequence[Array], start: float) -> _Samples:
    parts = [np.empty((0, 10))]
    for index, rows in enumerate(paths):
        seen = np.flatnonzero(rows[:, VISIBLE] > 0)
        ticks, firsts, counts = np.unique(
            (rows[seen, TIME] - start + 1e-6) // _TICK, True, return_counts=True
        )
        if len(seen):
            sums = np.add.reduceat(rows[seen][:, [TIME, X, Y, VAR_X, COV_XY, VAR_Y, INTERIOR]], firsts)
            parts.append(
                np.column_stack([np.full(len(ticks), index), ticks, seen[firsts], sums / counts[:, None]])
            )
    table = np.concatenate(parts)
    indices, ticks, first_rows = table[:, :3].astype(np.int64).T
    covariances = _NOISE * table[:, [6, 7, 7, 8]].reshape(-1, 2, 2) + 1e-4 * np.eye(2)
    return _Samples(indices, ticks, table[:, 3], table[:, 4:6], covariances, table[:, 9] > 0.5, first_rows)


def _links(samples: _Samples, start: float, interval: float) -> Array:
    """The sample before each, or -1."""
    times, is_last, count = samples.times, samples.is_last, len(samples.times)
    order = np.argsort(samples.ticks, kind="stable")
    by_tick = np.split(order, np.flatnonzero(np.diff(samples.ticks[order])) + 1)
    past, future = _States(samples), _States(samples)
    for own in reversed(by_tick):
        future.follow(own[~is_last[own]] + 1, own[~is_last[own]])
    begins = _BEGINNING + _INSIDE * (samples.is_inside & (times > start + 2 * _TICK))
    begins += (future.means[:, 2:] ** 2).sum(axis=1) / (2 * 2 * _SPEED**2)
    ends = _ENDING + _INSIDE * samples.is_inside
    before, heads = np.full(count, -1), np.empty(0, np.int64)
    tails = np.flatnonzero(np.roll(is_last, 1))
    for own in by_tick:
        now = times[own].min()
        heads, near = heads[times[heads] > now - _LONGEST_GAP], tails[times[tails] < now + _LONGEST_GAP]
        gaps = times[near] - times[heads, None]
        expected = past.means[heads, None, :2] + past.means[heads, None, 2:] * gaps[..., None] / 2
        found = future.means[near, :2] - future.means[near, 2:] * gaps[..., None] / 2
        is_own = (heads[:, None] + 1 == near) & ~is_last[heads, None]
        is_near = (np.linalg.norm(expected - found, axis=2) < _REACH + _SPREAD * gaps) & (gaps < _LONGEST_GAP)
        rows, columns = np.nonzero(is_own | is_near)
        first, second, gap = heads[rows], near[columns], gaps[rows, columns]
        unseen = np.maximum(gap - np.maximum(_TICK, interval), 0)
        gains = ends[first] + begins[second] - _UNSEEN * unseen - _cost(past, first, future, second)
        gains += is_own[rows, columns] * np.where(unseen > _TICK, _GAP_LOYALTY, _LOYALTY)
        # Only a better partner may break a link that has no gap.
        gains = np.where(is_own[rows, columns] & (unseen <= _TICK), np.maximum(gains, _LEAST_GAIN), gains)
        chosen = best_matching(rows, columns, gains, (len(heads), len(near)))
        first, second = first[chosen], second[chosen]
        is_due = samples.ticks[second] == samples.ticks[own[0]]
        before[second[is_due]] = first[is_due]
        past.follow(first[is_due], second[is_due])
        heads = np.append(np.setdiff1d(heads, first[is_due]), own)
        tails = np.append(np.setdiff1d(tails, own), own[~is_last[own]] + 1)
    return before


class _States:
    """Kalman estimates of position and velocity at each sample, from one side of it."""

    def __init__(self, samples: _Samples) -> None:
        self._samples, self.means = samples, np.pad(samples.positions, ((0, 0), (0, 2)))
        self.covariances = np.pad(samples.covariances, ((0, 0), (0, 2), (0, 2)))
        self.covariances[:, 2:, 2:] = _SPEED**2 * np.eye(2)

    def predicted(self, known: Array, wanted: Array) -> tuple[Array, Array]:
        dt = (self._samples.times[wanted] - self._samples.times[known])[:, None, None]
        step, across = np.eye(4) + dt * np.eye(4, k=2), np.eye(4, k=2) + np.eye(4, k=-2)
        noise = np.diag([1, 1, 0, 0]) * dt**2 / 3 + across * dt / 2 + np.diag([0, 0, 1, 1])
        covariances = step @ self.covariances[known] @ step.mT + _ACCELERATION**2 * np.abs(dt) * noise
        return (step @ self.means[known, :, None])[..., 0], covariances

    def follow(self, known: Array, wanted: Array) -> None:
        means, covariances = self.predicted(known, wanted)
        gains = covariances[:, :, :2] @ np.linalg.inv(
            covariances[:, :2, :2] + self._samples.covariances[wanted]
        )
        self.means[wanted] = (
            means + (gains @ (self._samples.positions[wanted] - means[:, :2])[..., None])[..., 0]
        )
        self.covariances[wanted] = covariances - gains @ covariances[:, :2]


def _cost(past: _States, first: Array, future: _States, second: Array) -> Array:
    means, covariances = past.predicted(first, second)
    misses, joint = means - future.means[second], covariances + future.covariances[second]
    squares = (misses[:, None] @ np.linalg.solve(joint, misses[..., None]))[:, 0, 0]
    return np.asarray(np.linalg.slogdet(joint)[1] / 2 + (_TAILS + 4) / 2 * np.log1p(squares / _TAILS))
