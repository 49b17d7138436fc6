"""People's measured positions, made into smooth paths."""

import numpy as np

from sim.common.kernels import Array
from tracker.adaptive.model_set import SHARES, ModelSet
from tracker.core.estimates import (
    COV_XY,
    EVIDENCE,
    EXISTENCE,
    FRAME,
    HEIGHT,
    ID,
    POSITION,
    PULL,
    SEATED,
    TIME,
    VAR_X,
    VAR_Y,
    VISIBLE,
    WIDTH,
    measured,
)
from tracker.core.existence import nearness
from tracker.core.tracks import UNSEEN_SPEED
from tracker.filtering.smoothing import smooth_paths

_SHARES = slice(WIDTH, WIDTH + len(SHARES))
_SPEED = 1.0  # Standard deviation of a walker's velocity along each axis, m/s.
_FREEDOM, _ROUNDS = 6.0, 3  # Of a measurement's Student t, and of reweighting by it.


def smoothed(
    seen: Array, links: Array, clock: Array, acceleration: float, model_set: ModelSet | None
) -> Array:
    """A row for every frame from each person's first sighting to their last, with one height.

    `seen` is in order of id and time, and `links` is the probability that each row continues the one before.
    `clock` is (2, frames): the number and time of every frame. `acceleration` is in m/s^1.5.
    """
    is_first = np.diff(seen[:, ID], prepend=np.nan) != 0
    firsts, person, at = (
        np.flatnonzero(is_first),
        is_first.cumsum() - 1,
        np.searchsorted(clock[1], seen[:, TIME]),
    )
    seen = seen.copy()
    for own in np.split(seen, firsts[1:]) if model_set else ():
        own[:, _SHARES] = model_set.smoothed(own[:, TIME], own[:, _SHARES])  # type: ignore[union-attr]
    weights = np.where(np.isnan(seen[:, HEIGHT]), 0, seen[:, VISIBLE])
    totals = np.add.reduceat(np.column_stack([weights, weights * np.nan_to_num(seen[:, HEIGHT])]), firsts)
    seen[:, HEIGHT] = (totals[:, 1] / np.where(totals[:, 0] > 0, totals[:, 0], np.nan))[person]
    seen[:, SEATED] = seen[np.append(firsts[1:], len(seen)) - 1, SEATED][person]
    counts = np.where(np.roll(is_first, -1), 1, np.roll(at, -1) - at)
    before = np.repeat(np.arange(len(seen)), counts)
    steps = np.arange(len(before)) - (counts.cumsum() - counts)[before]
    path, after, is_seen = seen[before], before + (steps > 0), steps == 0
    path[:, [FRAME, TIME]], path[~is_seen, EVIDENCE] = clock.T[at[before] + steps], 0
    since, until = path[:, TIME] - seen[before, TIME], seen[after, TIME] - path[:, TIME]
    spread = slice(VAR_X, COV_XY + 1)
    path[:, spread] += (seen[after, spread] - path[:, spread]) * (since / np.maximum(since + until, 1e-9))[
        :, None
    ]
    growth = (UNSEEN_SPEED * np.minimum(since, until)) ** 2
    path[:, VAR_X : VAR_Y + 1] += growth[:, None]
    path[~is_seen, EXISTENCE] *= (links[after] * nearness(growth))[~is_seen]
    positions, precisions, trust = path[:, POSITION].copy(), np.zeros((len(path), 2, 2)), np.ones(len(path))
    positions[is_seen], precisions[is_seen] = measured(seen)
    for _ in range(_ROUNDS):
        path[:, POSITION] = smooth_paths(
            person[before], path[:, TIME], positions, precisions * trust[:, None, None], acceleration, _SPEED
        )
        misses = path[:, POSITION] - positions
        trust = (_FREEDOM + 2) / (_FREEDOM + np.einsum("ni,nij,nj->n", misses, precisions, misses))
    path[:, PULL] = -np.einsum("nij,nj->ni", precisions, misses)  # It counts from the row's position.
    return path
