"""From the filter's components to people: cut where it was in doubt, and linked anew."""

from collections.abc import Callable

import numpy as np

from sim.common.kernels import Array
from tracker.core.appearance import clothes_of
from tracker.core.estimates import CLUTTER, COLOURS, DOUBT, GAIN, POSITION, STATURE, TIME, VISIBLE, samples_of
from tracker.linking.linker import link
from tracker.linking.pieces import Pieces
from tracker.scene.bearings import NO_BEARINGS, Bearings
from tracker.scene.samples import Samples
from tracker.scene.walking import Walking

_SURE = 0.001  # An association that is in less doubt is not looked at again.
_LAGGED_ROUNDS = 2  # The last seconds have little to teach.


def relinked(
    rows: Array,
    is_final: Array,
    interval: float,
    longest_gap: float,
    walking: Walking | None,
    passing_odds: Callable[[Array], Array],
    bearings: Bearings = NO_BEARINGS,
) -> tuple[Array, Array, Array, Walking]:
    """For rows that a sensor saw, in order of label and time, at an `interval` in seconds.

    Rows that are final stay with their label. With a lag, `walking` is what the filter has learned so far.
    `passing_odds` is as in `Coverage`.

    Returns:
        Each row's person, or -1; the probability that it is anybody; that of the link before it;
        and how they walk.
    """
    samples = samples_of(rows, interval)
    is_doubtful, is_fixed = (
        np.maximum.reduceat(rows[:, DOUBT] / np.maximum(rows[:, VISIBLE], 1), samples.first_rows) > _SURE,
        is_final[samples.first_rows],
    )
    is_cut = is_doubtful | np.roll(is_doubtful, 1) | (np.diff(samples.ticks, prepend=0) > 1)
    first = np.flatnonzero(samples.is_first | (is_cut & ~is_fixed))
    starts, stops = samples.first_rows[first], np.append(samples.first_rows[first[1:]], len(rows))
    sums = np.add.reduceat(rows[:, [GAIN, STATURE, VISIBLE]], starts)
    clothes = clothes_of(np.add.reduceat(rows[:, COLOURS], starts))[
        _nearest_sure(samples, first, is_doubtful)
    ]
    traits = np.column_stack([sums[:, 1] / sums[:, 2], clothes])
    false = rows[starts, CLUTTER] * np.exp(rows[starts, GAIN] - sums[:, 0]) * ~is_fixed[first]
    pieces = Pieces(
        samples,
        first,
        rows[starts, TIME],
        rows[stops - 1, TIME],
        traits,
        false,
        is_settled=is_fixed[first],
        birth_odds=passing_odds(rows[starts, POSITION]),
        exit_odds=passing_odds(rows[stops - 1, POSITION]),
    )
    found = (
        link(pieces, longest_gap, bearings=bearings)
        if walking is None
        else link(pieces, longest_gap, walking=walking, rounds=_LAGGED_ROUNDS)
    )
    links = np.ones(len(rows))
    links[starts[found.start[found.chosen]]] = found.probability[found.chosen]
    people, sureness = (np.repeat(own, stops - starts) for own in (found.people(), 1 - found.falsity))
    return people, sureness, links, found.walking


def _nearest_sure(samples: Samples, first: Array, is_doubtful: Array) -> Array:
    """For each piece, the nearest of its component that is in no doubt, or itself.

    Where people are confused their colours are mixed too, so the looks on either side must be compared.
    """
    every, paths = np.arange(len(first)), samples.paths[first]
    sure = np.append(np.flatnonzero(~is_doubtful[first]), -1)
    sides = sure[np.searchsorted(sure[:-1], every) - np.array([[1], [0]])]
    apart = np.where((sides >= 0) & (paths[sides] == paths), np.abs(sides - every), np.inf)
    return np.where(apart.min(axis=0) < np.inf, sides[apart.argmin(axis=0), every], every)
