"""The probability of each pair in a one-to-one matching, by belief propagation (Williams and Lau 2014)."""

from typing import NamedTuple

import numpy as np

from sim.common.kernels import Array, kernel

_SUREST = 1e11  # Beyond these odds, sums would lose the smaller ones.
_TOLERANCE, _MOST_ROUNDS = 1e-3, 40


class Marginals(NamedTuple):
    pairs: Array  # The probability of each pair.
    row_free: Array  # For each pair, the probability that its row is free if the pair is not chosen.
    column_free: Array  # The same for its column.


def marginals(odds: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> Marginals:
    """`odds` are those of each pair against its row and its column both staying single."""
    return Marginals(*_propagated(np.minimum(odds, _SUREST), rows, columns, *shape))


@kernel
def _propagated(
    odds: Array, rows: Array, columns: Array, height: int, width: int
) -> tuple[Array, Array, Array]:
    row_free, column_free, chosen = np.ones(len(odds)), np.ones(len(odds)), np.zeros(len(odds))
    for _ in range(_MOST_ROUNDS):
        by_row, by_column, change = np.ones(height), np.ones(width), 0.0
        for pair in range(len(odds)):
            by_row[rows[pair]] += odds[pair] * column_free[pair]
        for pair in range(len(odds)):
            wanted = odds[pair] * column_free[pair]
            row_free[pair] = 1 / max(by_row[rows[pair]] - wanted, 1.0)
            by_column[columns[pair]] += odds[pair] * row_free[pair]
            change, chosen[pair] = (
                max(change, abs(wanted / by_row[rows[pair]] - chosen[pair])),
                wanted / by_row[rows[pair]],
            )
        for pair in range(len(odds)):
            column_free[pair] = 1 / max(by_column[columns[pair]] - odds[pair] * row_free[pair], 1.0)
        if change < _TOLERANCE:
            break
    return chosen, row_free, column_free
