"""The best ways to give each object one of its options, so that no edge is touched twice.

Each edge gets a price (a Lagrange multiplier). Prices bound the best total, and turn every other total into
that bound less a sum of regrets, so a search can stop as soon as its regrets are too large.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.common.kernels import Array, kernel

NOBODY = -1
FORBIDDEN = -1e6  # As the score of an edge that has no owner.
_MOST_STEPS = 300_000  # Of the search, for one hypothesis.
_PRICE_RANGE = 12.0


@dataclass(frozen=True)
class Options:
    owners: Array  # The object that each is for, ascending.
    scores: Array  # Log likelihoods.
    edges: Array  # (options, edges): which ones it touches.


@dataclass(frozen=True)
class Assignments:
    """Best first."""

    parents: Array  # The hypothesis that each grew from.
    options: Array  # (choices, places), NOBODY where the place is empty.
    totals: Array


def best_choices(
    objects: Array, bases: Array, options: Options, unowned: Array, *, keep: int, window: float
) -> Assignments:
    """The `keep` best over all hypotheses that are within `window` of the very best.

    A hypothesis is a row of `objects` with a score in `bases`. `unowned` (hypotheses, edges) scores an edge
    that nobody touches, and is NaN for one that nobody may touch.
    """
    return _search(objects, bases, options, unowned, keep, window, window * 3, 2)[0]


def best_of_one(objects: Array, options: Options, unowned: Array, *, keep: int, window: float) -> Assignments:
    """For one hypothesis with very many choices. Widening the search by stages finds the best first."""
    slack, found = 1.0, None
    while True:
        wider, is_whole = _search(objects[None], np.zeros(1), options, unowned[None], keep, window, slack, 30)
        # A search that was cut short may have missed what a narrower one found.
        if found is None or wider.totals.max(initial=-np.inf) >= found.totals.max(initial=-np.inf):
            found = wider
        if not is_whole or len(found.totals) >= keep or slack > 10 * window:
            return found
        slack *= 1.6


def _search(
    objects: Array,
    bases: Array,
    options: Options,
    unowned: Array,
    keep: int,
    window: float,
    slack: float,
    sweeps: int,
) -> tuple[Assignments, bool]:
    firsts = np.searchsorted(options.owners, np.arange(objects.max(initial=0) + 2))
    holders, edges = np.nonzero(options.edges)
    edge_firsts = np.searchsorted(holders, np.arange(len(options.scores) + 1))
    unowned = np.broadcast_to(unowned, (len(objects), options.edges.shape[1]))
    inputs: tuple[Any, ...] = (
        objects,
        bases,
        firsts,
        options.scores,
        options.edges,
        edge_firsts,
        edges,
        unowned,
    )
    inputs = (*(np.array(part, order="C") for part in inputs), keep, float(window), float(slack), sweeps)
    parents, chosen, totals, is_whole = _enumerate(*inputs)
    order = np.argsort(-totals, kind="stable")[:keep]
    order = order[totals[order] >= max(FORBIDDEN / 2, totals.max(initial=-np.inf) - window)]
    return Assignments(parents[order], chosen[order], totals[order]), is_whole


@kernel
def _set_prices(
    ends: Array, listed: Array, reduced: Array, touches: Array, unowned: Array, prices: Array
) -> None:
    """Put each edge's price between what it is worth to the two objects that want it most."""
    for edge in range(len(prices)):
        if np.isnan(unowned[edge]):
            continue
        most, second = unowned[edge], -np.inf
        for position in range(len(ends) - 1):
            taking, leaving = -np.inf, -np.inf
            for entry in range(ends[position], ends[position + 1]):
                if touches[listed[entry], edge]:
                    taking = max(taking, reduced[entry] + prices[edge])
                else:
                    leaving = max(leaving, reduced[entry])
            if taking > -np.inf:
                most, second = max(most, taking - leaving), max(second, min(most, taking - leaving))
        if most == np.inf and not FORBIDDEN < second < np.inf:
            continue
        low, high = max(second, most - _PRICE_RANGE), min(most, second + _PRICE_RANGE)
        price = (second + high) / 2 if second > FORBIDDEN else (low + most) / 2
        price = max(price, unowned[edge])
        for entry in range(ends[-1]):
            if touches[listed[entry], edge]:
                reduced[entry] += prices[edge] - price
        prices[edge] = price


@kernel
def _sort_down(values: Array, company: Array, first: int, end: int) -> None:
    for entry in range(first + 1, end):
        while entry > first and values[entry] > values[entry - 1]:
            values[entry], values[entry - 1] = values[entry - 1], values[entry]
            company[entry], company[entry - 1] = company[entry - 1], company[entry]
            entry -= 1


@kernel
def _sink(heap: Array, totals: Array) -> None:
    """Restore a heap with the worst total on top, after that one was replaced."""
    at = 0
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        if child + 1 < len(heap) and totals[heap[child + 1]] < totals[heap[child]]:
            child += 1
        if totals[heap[at]] <= totals[heap[child]]:
            return
        heap[at], heap[child], at = heap[child], heap[at], child


@kernel
def _enumerate(
    objects: Array,
    bases: Array,
    firsts: Array,
    scores: Array,
    touches: Array,
    edge_firsts: Array,
    edges: Array,
    unowned: Array,
    keep: int,
    window: float,
    slack: float,
    sweeps: int,
) -> tuple[Array, Array, Array, bool]:
    positions, edge_count = objects.shape[1], touches.shape[1]
    parents, chosen = np.zeros(keep, np.int64), np.zeros((keep, positions), np.int64)
    totals, heap, best, is_whole = np.full(keep, -np.inf), np.arange(keep), -np.inf, True
    listed, reduced = np.zeros(len(scores) + positions, np.int64), np.zeros(len(scores) + positions)
    ends, at, left = (
        np.zeros(positions + 1, np.int64),
        np.zeros(positions + 1, np.int64),
        np.zeros(positions + 1),
    )
    prices, last_chance, taken = (
        np.zeros(edge_count),
        np.zeros(edge_count, np.int64),
        np.zeros(edge_count, np.int64),
    )
    column = np.zeros(positions, np.int64)
    for parent in range(len(objects)):
        free, depth, count, is_possible = unowned[parent], 0, 0, True
        # Any prices give a bound, and hypotheses are so alike that the first one's serve for all.
        for edge in range(edge_count):
            prices[edge] = 0.0 if np.isnan(free[edge]) else max(prices[edge], free[edge])
            last_chance[edge], taken[edge] = -1, -1
        for position in range(positions):
            one = objects[parent, position]
            if one == NOBODY:
                continue
            for option in range(firsts[one], firsts[one + 1]):
                listed[count], reduced[count], is_open = option, scores[option], True
                for index in range(edge_firsts[option], edge_firsts[option + 1]):
                    edge = edges[index]
                    is_open &= not np.isnan(free[edge])
                    reduced[count] -= prices[edge]
                if is_open:
                    count += 1
                    for index in range(edge_firsts[option], edge_firsts[option + 1]):
                        edge = edges[index]
                        last_chance[edge] = depth
            is_possible &= count > ends[depth]
            column[depth], ends[depth + 1], depth = position, count, depth + 1
        if not is_possible:
            continue
        for _ in range(sweeps if parent == 0 else 0):
            _set_prices(ends[: depth + 1], listed, reduced, touches, free, prices)
        bound = bases[parent]
        for edge in range(edge_count):
            if not np.isnan(free[edge]):
                bound += prices[edge] if last_chance[edge] >= 0 else free[edge]
        for level in range(depth):
            _sort_down(reduced, listed, ends[level], ends[level + 1])
            bound += reduced[ends[level]]
        if bound < FORBIDDEN / 2:
            continue
        # `left` is the bound less the regrets so far, and `taken` the level at which each edge was taken.
        level, steps = 0, 0
        at[0], left[0] = -1, bound
        while level >= 0 and steps < _MOST_STEPS:
            steps += 1
            floor = max(totals[heap[0]], best - window, bound - slack)
            if level == depth:
                if left[level] > floor:
                    row, best = heap[0], max(best, left[level])
                    parents[row], totals[row] = parent, left[level]
                    for position in range(positions):
                        chosen[row, position] = NOBODY
                    for above in range(depth):
                        chosen[row, column[above]] = listed[at[above]]
                    _sink(heap, totals)
                level -= 1
                continue
            if at[level] >= ends[level]:
                for index in range(edge_firsts[listed[at[level]]], edge_firsts[listed[at[level]] + 1]):
                    edge = edges[index]
                    taken[edge] = -1 if taken[edge] == level else taken[edge]
            at[level] += 1
            entry = at[level]
            value = (
                left[level] + reduced[entry] - reduced[ends[level]] if entry < ends[level + 1] else -np.inf
            )
            if value <= floor:
                level -= 1
                continue
            for index in range(edge_firsts[listed[entry]], edge_firsts[listed[entry] + 1]):
                edge = edges[index]
                if taken[edge] >= 0:
                    value = -np.inf
                else:
                    taken[edge] = level
            if value > floor:
                for edge in range(edge_count):
                    if last_chance[edge] == level and taken[edge] < 0:
                        value -= prices[edge] - free[edge]
            if value > floor:
                level += 1
                at[level], left[level] = ends[level] - 1, value
        is_whole &= level < 0
    return parents, chosen, totals, is_whole
