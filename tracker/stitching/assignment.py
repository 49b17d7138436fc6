"""Choosing among candidate links, as a sparse minimum-cost flow from ends to starts."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, csr_array, vstack
from scipy.sparse.csgraph import connected_components, maximum_flow, min_weight_full_bipartite_matching

from sim.common.kernels import Array

_BATCH = (
    2000  # Links. The matching's time grows faster than its size, so separate groups go in small batches.
)
_ROUNDS = 40
_SUREST = 25.0  # Log odds. Beyond this, sums of odds would lose the smaller ones.


def best_links(end: Array, start: Array, gain: Array) -> Array:
    """Which candidates give the greatest total gain, with each end and each start used once at most."""
    chosen, left = np.zeros(len(gain), bool), np.flatnonzero(gain > 0)
    # A link that gains more than its best rivals at both sides together belongs to a best choice.
    while len(
        sure := left[gain[left] > _best_rival(end[left], gain[left]) + _best_rival(start[left], gain[left])]
    ):
        chosen[sure] = True
        left = left[~np.isin(end[left], end[sure]) & ~np.isin(start[left], start[sure])]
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


def flow_of(end: Array, start: Array, gain: Array, end_room: Array, start_room: Array, count: int) -> Array:
    """The `count` links of greatest total gain, or as many as the pieces' capacities allow."""
    pieces, links = len(end_room), np.arange(len(gain))
    every = np.arange(pieces)
    tails = np.concatenate([np.full(pieces, 2 * pieces), end, pieces + every])
    heads = np.concatenate([every, pieces + start, np.full(pieces, 2 * pieces + 1)])
    room = np.concatenate([end_room, np.ones(len(gain)), start_room]).astype(np.int32)
    network = csr_array((room, (tails.astype(np.int32), heads.astype(np.int32))), (2 * pieces + 2,) * 2)
    count = min(count, maximum_flow(network, 2 * pieces, 2 * pieces + 1).flow_value)
    if count <= 0:
        return np.zeros(len(gain), bool)
    uses = vstack(
        [coo_array((np.ones(len(gain)), (side, links)), (pieces, len(gain))) for side in (end, start)]
    )
    # The simplex method ends on a corner, and a network's corners are whole numbers.
    costs = -gain / np.abs(gain).max(initial=1e-300)
    solved = linprog(
        costs, uses, np.append(end_room, start_room), np.ones((1, len(gain))), [count], (0, 1), "highs-ds"
    )
    return solved.x > 0.5


def greedy_links(
    end: Array, start: Array, gain: Array, end_room: Array, start_room: Array, count: int
) -> Array:
    """The best link first, then the best that is still possible, and so on."""
    chosen, end_room, start_room = np.zeros(len(gain), bool), end_room.copy(), start_room.copy()
    for link in np.argsort(-gain, kind="stable"):
        if count > 0 and end_room[end[link]] and start_room[start[link]]:
            chosen[link], count = True, count - 1
            end_room[end[link]] -= 1
            start_room[start[link]] -= 1
    return chosen


def link_chances(end: Array, start: Array, log_odds: Array) -> Array:
    """Each link's probability over all consistent choices, by belief propagation (Williams and Lau 2014)."""
    odds, room = np.exp(np.minimum(log_odds, _SUREST)), np.ones(len(log_odds))
    for _ in range(_ROUNDS):
        wanted = odds * room
        claim = odds / (1 + np.maximum(np.bincount(end, wanted)[end] - wanted, 0))
        room = 1 / (1 + np.maximum(np.bincount(start, claim)[start] - claim, 0))
    return odds * room / (1 + np.bincount(end, odds * room)[end])


def _best_rival(side: Array, gain: Array) -> Array:
    """For each link, the greatest gain among the others of its end or start; 0 if there is none."""
    order = np.lexsort((-gain, side))
    leads = np.diff(side[order], prepend=-1) != 0
    rival = gain[order][leads][leads.cumsum() - 1]
    rival[leads] = (
        np.where(np.append(leads[1:], True), 0, np.roll(gain[order], -1))[leads] if len(gain) else 0
    )
    return rival[np.argsort(order)]


def _matched(end: Array, start: Array, gain: Array) -> Array:
    """Every end gets a start of its own that stands for no link, so that a full matching exists."""
    rows, columns = (np.unique(side, return_inverse=True)[1] for side in (end, start))
    own = np.arange(rows.max() + 1)
    costs = gain.max() + 1 - np.append(gain, np.zeros(len(own)))
    places = (
        np.append(rows, own).astype(np.int32),
        np.append(columns, columns.max() + 1 + own).astype(np.int32),
    )
    return min_weight_full_bipartite_matching(csr_array((costs, places)))[1][rows] == columns
