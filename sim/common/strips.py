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
    positions, others = np.array(positions, float, order="C"), np.array(others, float, order="C")
    rows, columns, distances = _pairs(positions, others, *strips(positions, others, reach), float(reach))
    if len(others) <= _FEW:
        return rows, columns, distances
    order = np.argsort(rows * len(others) + columns)
    return rows[order], columns[order], distances[order]


def _whole_ranges(positions: int, others: int) -> Array:
    ranges = np.zeros((positions, 2), np.int64)
    ranges[:, 1] = others
    return ranges


@kernel
def _pairs(
    positions: Array, others: Array, order: Array, ranges: Array, reach: float
) -> tuple[Array, Array, Array]:
    most, count = 1, 0
    for row in range(len(ranges)):
        most += ranges[row, 1] - ranges[row, 0]
    rows, columns, distances = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    for row in range(len(positions)):
        for other in order[ranges[row, 0] : ranges[row, 1]]:
            dx, dy = positions[row, 0] - others[other, 0], positions[row, 1] - others[other, 1]
            rows[count], columns[count], distances[count] = row, other, dx * dx + dy * dy
            count += distances[count] <= reach * reach
    for pair in range(count):
        distances[pair] = np.sqrt(distances[pair])
    return rows[:count], columns[:count], distances[:count]
