"""Who may be near whom: everyone sorted along the floor's longer axis, and a range of them for each."""

import numpy as np

from sim.common.kernels import Array, kernel

_FEW = 40  # So few are quicker to go through than to search.


def strips(positions: Array, others: Array, reach: Array | float) -> tuple[Array, Array]:
    """An order of `others`, and for each place the range (n, 2) in it that holds all within reach."""
    if len(others) <= _FEW:
        return np.arange(len(others)), _whole_ranges(len(positions), len(others))
    axis = int(np.ptp(others, axis=0).argmax())
    order = np.argsort(others[:, axis], kind="stable")
    bounds = np.column_stack([positions[:, axis] - reach, positions[:, axis] + reach])
    return order, np.searchsorted(others[order, axis], bounds)


def pairs_within(positions: Array, others: Array, reach: float) -> tuple[Array, Array, Array]:
    """The rows of every place and other that are within reach, in order, and their distance."""
    keys = np.sort(_pair_keys(positions, others, *strips(positions, others, reach), reach))
    rows, columns = np.divmod(keys, max(len(others), 1))
    offsets = positions.take(rows, axis=0) - others.take(columns, axis=0)
    return rows, columns, np.sqrt(offsets[:, 0] ** 2 + offsets[:, 1] ** 2)


def _whole_ranges(positions: int, others: int) -> Array:
    ranges = np.zeros((positions, 2), np.int64)
    ranges[:, 1] = others
    return ranges


@kernel
def _pair_keys(positions: Array, others: Array, order: Array, ranges: Array, reach: float) -> Array:
    keys, count = np.empty((ranges[:, 1] - ranges[:, 0]).sum() + 1, np.int64), 0
    for row in range(len(positions)):
        for other in order[ranges[row, 0] : ranges[row, 1]]:
            keys[count] = row * len(others) + other
            count += (positions[row, 0] - others[other, 0]) ** 2 + (
                positions[row, 1] - others[other, 1]
            ) ** 2 <= reach**2
    return keys[:count]
