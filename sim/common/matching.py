"""The one-to-one matching of greatest total score, where each row has few candidates."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from sim.common.kernels import Array

_SMALL = 100 * 100  # A matrix with fewer cells is solved whole, which breaks ties as other tools do.


def best_matching(rows: Array, columns: Array, scores: Array, shape: tuple[int, int]) -> Array:
    """Which of a matrix's distinct cells are in it, in order. One that scores nothing is not."""
    if shape[0] * shape[1] < _SMALL:
        return _dense_matching(rows, columns, scores, shape)
    chosen, undecided = np.zeros(len(scores), bool), np.flatnonzero(scores > 0)
    row, column, score = rows[undecided], columns[undecided], scores[undecided]
    # A pair that outscores its row's and its column's best rivals together is in every best matching.
    sure = score > _best_rival(row, score) + _best_rival(column, score)
    chosen[undecided[sure]] = True
    undecided = undecided[~np.isin(row, row[sure]) & ~np.isin(column, column[sure])]
    if len(undecided):
        (own_rows, row), (own_columns, column) = (
            np.unique(ends[undecided], return_inverse=True) for ends in (rows, columns)
        )
        shape = len(own_rows), len(own_columns)
        chosen[undecided[_dense_matching(row, column, scores[undecided], shape)]] = True
    return np.flatnonzero(chosen)


def _dense_matching(rows: Array, columns: Array, scores: Array, shape: tuple[int, int]) -> Array:
    matrix, partner = np.zeros(shape), np.full(shape[0], -1)
    matrix[rows, columns] = -np.maximum(scores, 0)
    matched, partners = linear_sum_assignment(matrix)
    partner[matched] = partners
    return np.flatnonzero((partner[rows] == columns) & (scores > 0))


def _best_rival(ends: Array, scores: Array) -> Array:
    """For the best pair at each end, the next best score there; for the others, at least their own."""
    best, second = np.zeros((2, ends.max(initial=-1) + 1))
    np.maximum.at(best, ends, scores)
    is_best = scores == best[ends]
    is_alone = is_best & (np.bincount(ends, is_best)[ends] == 1)
    np.maximum.at(second, ends[~is_alone], scores[~is_alone])
    return second[ends]
