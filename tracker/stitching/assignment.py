"""Choosing among candidate links, as a sparse minimum-cost flow from ends to starts."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, csr_array, vstack
from scipy.sparse.csgraph import maximum_flow

from sim.common.kernels import Array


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
