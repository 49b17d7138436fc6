"""The one-to-one matching of greatest total score, where each row has few candidates."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from sim.common.kernels import Array

_BATCH = 2000  # Links. The matching's time grows faster than its size, so groups go in small batches.
_SMALL = 100 * 100  # A matrix with fewer cells is solved whole, which breaks ties as other tools do.


def best_matching(rows: Array, columns: Array, scores: Array, shape: tuple[int, int]) -> Array:
    """Which of a matrix's distinct cells are in it, in order. One that scores nothing is not."""
    if shape[0] * shape[1] < _SMALL:
        return _dense_matching(rows, columns, scores, shape)
    return np.flatnonzero(best_links(rows, columns, scores))


def best_links(end: Array, start: Array, gain: Array) -> Array:
    """Which candidates give the greatest total gain, with each end and each start used once at most."""
    chosen, left = sure_links(end, start, gain)
    if len(left):
        rows, columns = (np.unique(side[left], return_inverse=True)[1] for side in (end, start))
        nodes = rows.max() + columns.max() + 2
        groups = connected_components(
            coo_array((gain[left], (rows, rows.max() + 1 + columns)), (nodes, nodes)), directed=False
        )[1][rows]
        batch = (np.bincount(groups).cumsum() // _BATCH)[groups]
        order = np.argsort(batch, kind="stable")
        for links in np.split(left[order], np.flatnonzero(np.diff(batch[order])) + 1):
            chosen[links] = _matched(end[links], start[links], gain[links])
    return chosen


def sure_links(end: Array, start: Array, gain: Array) -> tuple[Array, Array]:
    """A mask of candidates that are in every best choice, and the indices of those that remain in doubt."""
    chosen, left = np.zeros(len(gain), bool), np.flatnonzero(gain > 0)
    # Such a link gains more than its best rivals at both sides together.
    while len(
        sure := left[gain[left] > _best_rival(end[left], gain[left]) + _best_rival(start[left], gain[left])]
    ):
        chosen[sure] = True
        left = left[~np.isin(end[left], end[sure]) & ~np.isin(start[left], start[sure])]
    return chosen, left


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


def _matched(end: Array, start: Array, gain: Array) -> Array:
    """Every end gets a start of its own that stands for no link, so that a full matching exists."""
    rows, columns = (np.unique(side, return_inverse=True)[1] for side in (end, start))
    own = np.arange(rows.max() + 1)
    costs = gain.max() + 1 - np.append(gain, np.zeros(len(own)))
    positions = (
        np.append(rows, own).astype(np.int32),
        np.append(columns, columns.max() + 1 + own).astype(np.int32),
    )
    return min_weight_full_bipartite_matching(csr_array((costs, positions)))[1][rows] == columns
