"""Joining pieces in one optimisation (Zhang, Li and Nevatia 2008), by odds that are learned from the pieces.

Each end is matched to a later start, to nothing if its person has left, or to its own start if it is false.
A short piece does not show its person's velocity. It therefore has several states, which come from its
likeliest predecessors, and belief propagation passes their weights forwards and backwards along the links.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sim.common.kernels import Array
from sim.common.matching import best_links
from tracker.filtering.association import marginals
from tracker.linking.appearance import Looks
from tracker.linking.gaps import Gaps
from tracker.linking.pieces import Pieces
from tracker.scene.bearings import NO_BEARINGS, Bearings
from tracker.scene.maps import Grid
from tracker.scene.traffic import Streams, Traffic
from tracker.scene.walking import MEAN, Walking, head_of

_STATES = 4  # Of a short piece.
_ROUNDS, _SWEEPS = 15, 3  # Of expectation maximisation, and of messages in each.
_FITTED, _STEPS = 4000, 12  # Samples and steps of the fit of `Walking`.
_HOPELESS = 1e-3  # A link with lower odds is not looked at again.
_CHUNK = 100_000  # Pairs whose states are held at once.
_AFTER_PAUSE = np.diag([0.2, 0.2, 0.3, 0.3]) ** 2  # Of the place, m, and of the velocity, m/s.
_WORTH = 0.25  # A gap whose link is less probable is better left open.
_SETTLED = 0.01  # The share of the links that may still change in the last round.
_TINY = 1e-100


@dataclass(frozen=True)
class Linked:
    """The first four describe every candidate link, and the others every piece."""

    end: Array
    start: Array
    log_odds: Array
    probability: Array
    falsity: Array  # The probability that it is nobody.
    exit_shares: Array  # The probability that a path which stops like it does so because its person has left.
    birth_shares: Array  # The same for its start.
    chosen: Array  # The indices of the best consistent links.
    is_false: Array
    walking: Walking

    def people(self) -> Array:
        """The number of each piece's person under the best links, or -1."""
        links = self.end[self.chosen], self.start[self.chosen]
        graph = coo_array((np.ones(len(self.chosen)), links), (len(self.is_false),) * 2)
        return np.where(self.is_false, -1, connected_components(graph, directed=False)[1])


def link(
    pieces: Pieces,
    longest_gap: float,
    longest_pause: float = 0.0,
    *,
    walking: Walking | None = None,
    bearings: Bearings = NO_BEARINGS,
    rounds: int = _ROUNDS,
    further: Array | None = None,
) -> Linked:
    """Join some pieces across gaps of up to so many seconds.

    `walking` is fitted if it is not given, with any `bearings` to people's destinations.
    `further` (n, 2) are ends and starts to try, whatever their gap.
    """
    walking = walking or Walking(bearings=bearings).fitted(pieces.samples, _FITTED, _STEPS)
    linker = _Linker(pieces, walking, (longest_gap, longest_pause), further)
    for number in range(rounds):
        linker.predict()
        for _ in range(_SWEEPS):
            linker.sweep()
        if number == rounds - 1 or (linker.changed() < _SETTLED and number >= 2):
            break
        linker.learn(is_first=number == 0, refits=rounds > 2)
    return linker.result()


class _Linker:
    def __init__(
        self, pieces: Pieces, walking: Walking, longest: tuple[float, float], further: Array | None
    ) -> None:
        self._pieces, self._walking, samples = pieces, walking, pieces.samples
        self._sizes, self._every = pieces.last - pieces.first + 1, np.arange(len(pieces))
        self._heads = np.minimum(self._sizes, head_of(samples))
        self._is_short, self._may_pause = self._sizes == self._heads, longest[1] > 0
        self._grid, self._gaps = Grid(samples.positions), Gaps(samples.tick, longest[0])
        own = walking.filtered(samples)[pieces.last]
        end, start = pieces.candidates(own[:, MEAN], *longest)
        if further is not None:
            further = further[pieces.begins[further[:, 1]] > pieces.ends[further[:, 0]]]
            end, start = np.unique(np.vstack([np.column_stack([end, start]), further]), axis=0).T
        self._set_links(end, start)
        is_own = (end + 1 == start) & ~samples.is_first[pieces.first[start]]
        self._chosen, self._falsity = is_own.astype(float), np.zeros(len(pieces))
        self._chosen[self._ticks > 1] /= 2
        self._successors = self._every + 1
        self._birth_share = self._exit_share = np.ones(len(pieces))
        self._learn_traffic(velocities := samples.velocities(), is_first=True)
        self._streams = Streams(samples.positions, velocities).at(samples.positions[pieces.first])
        self._start_afresh()
        self._states = np.concatenate([own[:, None], self._born_states], axis=1)
        self._weights = np.column_stack([np.ones(len(pieces)), self._born / self._born.sum(axis=1)[:, None]])
        self._weights[~self._is_short, 1:] = 0
        self._weights /= self._weights.sum(axis=1, keepdims=True)
        self._futures = np.ones_like(self._weights)

    def predict(self) -> None:
        """Carry each state of each end through the head of each start that it may lead to."""
        pieces, samples, end, start = self._pieces, self._pieces.samples, self._end, self._start
        states, times = self._states.reshape(-1, 5, 4), np.repeat(samples.times[pieces.last], _STATES)
        self._fits, self._arrivals = np.zeros((len(end), _STATES)), np.zeros((len(end), 5, 4), np.float32)
        for links in np.array_split(np.arange(len(end)), len(end) * _STATES // _CHUNK + 1):
            rows, slots = np.nonzero(self._weights[end[links]] > 0)
            own, at = start[links[rows]], np.zeros((len(links), _STATES), int)
            pairs = end[links[rows]] * _STATES + slots, pieces.first[own], self._heads[own]
            self._fits[links[rows], slots], after = self._walking.advanced(samples, states, times, pairs)
            after[:, MEAN, :2] -= samples.positions[pieces.last[own]]
            at[rows, slots], best = (
                np.arange(len(rows)),
                (self._fits[links] * self._weights[end[links]]).argmax(1),
            )
            self._arrivals[links] = after[at[np.arange(len(links)), best]]
        self._speeds = (np.linalg.norm(self._states[..., MEAN, 2:], axis=2) * self._weights).sum(axis=1)
        pauses, is_break = self._gaps.pauses(self._speeds[end]) * self._may_pause, self._ticks > 1
        self._fits *= np.where(is_break, (1 - pauses) * self._gaps.walking(self._ticks), 1)[:, None]
        self._stills = np.zeros(len(end))
        if len(links := np.flatnonzero(is_break & (pauses > 1e-4))):
            still = np.concatenate(
                [np.tile(_AFTER_PAUSE, (len(links), 1, 1)), np.zeros((len(links), 1, 4))], 1
            )
            still[:, MEAN, :2], own = self._states[end[links], 0, MEAN, :2], start[links]
            pairs = np.arange(len(links)), pieces.first[own], self._heads[own]
            fits = self._walking.advanced(samples, still, samples.times[pieces.first[own]], pairs)[0]
            self._stills[links] = fits * pauses[links] * self._gaps.standing(self._ticks[links])
        self._fits += self._stills[:, None]
        kept = np.exp(-samples.tick * (self._leaving.exits + self._leaving.breaks))[end]
        prior = np.where(is_break, self._breaks[end], kept) * self._looks.odds()
        self._fits, self._stills = self._fits * prior[:, None], self._stills * prior
        self._slots, self._born_slots = (
            self._nearest(start, self._arrivals),
            np.column_stack([self._nearest(self._every, self._born_states[:, k]) for k in range(3)]),
        )

    def sweep(self) -> None:
        """Match ends to starts, and then weigh each piece's states by what comes before and after it."""
        end, start, every, count = self._end, self._start, self._every, len(self._pieces)
        fits = (self._fits * self._weights[end]).sum(axis=1)
        futures = self._futures[start, self._slots]
        born = self._born * self._births[:, None]
        begun = (born * self._futures[every[:, None], self._born_slots]).sum(axis=1) + _TINY
        false = self._pieces.false_density * self._pieces.samples.tick * self._born.sum(axis=1)
        self._odds = np.append(
            fits * futures / (self._exits[end] * begun[start]), false / (self._exits * begun)
        )
        found = marginals(self._odds, np.append(end, every), np.append(start, every), (count, count))
        self._chosen, self._falsity = np.split(found.pairs, [len(end)])
        self._paused = self._stills / (fits + _TINY)
        self._claims = fits * found.row_free[: len(end)] / self._exits[end]
        weights = np.bincount(start * _STATES + self._slots, self._claims, count * _STATES)
        weights = weights + np.bincount(
            (every[:, None] * _STATES + self._born_slots).ravel(), born.ravel(), count * _STATES
        )
        weights = weights.reshape(count, _STATES) + _TINY * (self._weights > 0)
        self._weights = weights / weights.sum(axis=1, keepdims=True)
        onward = self._fits * (futures * found.column_free[: len(end)] / begun[start])[:, None]
        futures = self._exits[:, None] + np.column_stack([np.bincount(end, own, count) for own in onward.T])
        self._futures = futures / (futures * self._weights).sum(axis=1, keepdims=True)

    def changed(self) -> float:
        """The share of the pieces whose likely successor has changed since the last call."""
        before, self._successors, likely = (
            self._successors,
            np.full(len(self._pieces), -1),
            self._chosen > 0.5,
        )
        self._successors[self._end[likely]] = self._start[likely]
        return float((before != self._successors).mean())

    def learn(self, *, is_first: bool, refits: bool) -> None:
        pieces, samples, breaks = self._pieces, self._pieces.samples, self._ticks > 1
        walked, paused = self._chosen[breaks] * [1 - self._paused[breaks], self._paused[breaks]]
        self._gaps.learn(self._ticks[breaks], walked, paused, self._speeds[self._end[breaks]])
        self._looks.learn(self._chosen * ~self._is_own)
        following, likely = np.arange(len(samples)) + 1, self._chosen > 0.5
        following[pieces.last], following[pieces.last[self._end[likely]]] = (
            pieces.last,
            pieces.first[self._start[likely]],
        )
        self._learn_traffic(velocities := samples.velocities(following), is_first=False)
        if self._is_short.any():
            if refits:
                self._walking = self._walking.fitted(samples.along(following), _FITTED // 2, 3)
            self._streams = Streams(samples.positions, velocities).at(samples.positions[pieces.first])
            self._choose_states()
            self._start_afresh()
        if is_first:
            kept = (self._odds[: len(self._end)] > _HOPELESS) | self._is_own
            self._set_links(self._end[kept], self._start[kept])

    def result(self) -> Linked:
        end, start, every = self._end, self._start, self._every
        log_odds = np.log(self._odds + _TINY)
        chosen, is_false = np.split(
            best_links(np.append(end, every), np.append(start, every), log_odds), [len(end)]
        )
        chosen &= (self._ticks < 2) | (self._chosen > _WORTH)
        exits, births = self._exits / (self._exits + self._breaks), self._birth_share
        found = (
            log_odds[: len(end)],
            self._chosen,
            self._falsity,
            exits,
            births,
            np.flatnonzero(chosen),
            is_false,
        )
        return Linked(end, start, *found, self._walking)

    def _set_links(self, end: Array, start: Array) -> None:
        pieces, samples = self._pieces, self._pieces.samples
        self._end, self._start = end, start
        self._ticks = samples.ticks[pieces.first[start]] - samples.ticks[pieces.last[end]]
        self._is_own = (end + 1 == start) & ~samples.is_first[pieces.first[start]]
        self._looks = Looks(pieces.traits, self._sizes * samples.tick, end, start)

    def _learn_traffic(self, velocities: Array, *, is_first: bool) -> None:
        """Near the edges of the recording, the other half of a break may lie outside it."""
        pieces, samples, count = self._pieces, self._pieces.samples, len(self._pieces)
        before, after = samples.ticks[pieces.first], samples.ticks.max() - samples.ticks[pieces.last]
        free = [
            np.clip(1 - self._falsity - np.bincount(side, self._chosen, count), 0, 1)
            for side in (self._start, self._end)
        ]
        events = np.zeros((len(samples), 3))
        events[pieces.first, 0] = free[0] * self._birth_share * (before > 0)
        events[pieces.last, 1] = free[1] * self._exit_share * (after > 0)
        events[pieces.last, 2] = np.bincount(self._end, self._chosen * (self._ticks > 1), count)
        if is_first:  # Any path that stops is as likely broken as not.
            events[:, 2] += events[:, 1] / 2
            events[:, :2] /= 2
        traffic = Traffic(samples, velocities, events, self._grid)
        coming, self._leaving = (
            traffic.at(samples.positions[at], velocities[at], events[at])
            for at in (pieces.first, pieces.last)
        )
        births = coming.births * samples.tick * pieces.birth_odds
        returns = coming.density * -np.expm1(-samples.tick * coming.breaks)
        self._births = np.where(
            before > 0, births + returns * self._gaps.longer_than(before), births + coming.density
        )
        self._breaks = -np.expm1(-samples.tick * self._leaving.breaks)
        exits = -np.expm1(-samples.tick * self._leaving.exits) * pieces.exit_odds
        self._exits = np.where(after > 0, exits + self._breaks * self._gaps.longer_than(after), 1.0)
        self._birth_share, self._exit_share = births / self._births, exits / self._exits

    def _start_afresh(self) -> None:
        """Each piece's states, and the density of the rest of its head, if it is someone new."""
        pieces, samples, (weights, means, covariances) = self._pieces, self._pieces.samples, self._streams
        states, firsts = np.zeros((len(pieces), 3, 5, 4)), np.repeat(pieces.first, 3)
        states[..., MEAN, :2], states[..., MEAN, 2:] = samples.positions[pieces.first, None], means
        states[..., :2, :2], states[..., 2:4, 2:] = (
            self._walking.noise * samples.noises[pieces.first, None],
            covariances,
        )
        pairs = np.arange(len(firsts)), firsts + 1, np.repeat(self._heads - 1, 3)
        fits, after = self._walking.advanced(samples, states.reshape(-1, 5, 4), samples.times[firsts], pairs)
        self._born, self._born_states = weights * fits.reshape(-1, 3) + _TINY, after.reshape(states.shape)

    def _choose_states(self) -> None:
        """Give each short piece the states of its likeliest ways in."""
        pieces, count = self._pieces, len(self._pieces)
        owners = np.append(self._start, np.repeat(self._every, 3))
        claims = np.append(self._claims, self._born * self._births[:, None]) + _TINY
        futures = self._futures[owners, np.append(self._slots, self._born_slots)]
        order = np.lexsort((-claims * np.sqrt(futures), owners))
        ranks = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
        order, ranks = order[kept := (ranks < _STATES) & self._is_short[owners[order]]], ranks[kept]
        own, is_link = owners[order], order < len(self._start)
        states = self._born_states.reshape(3 * count, 5, 4)[np.maximum(order - len(self._start), 0)]
        states[is_link] = self._arrivals[order[is_link]]
        states[is_link, MEAN, :2] += pieces.samples.positions[pieces.last[own[is_link]]]
        self._weights[self._is_short] = 0
        self._states[own, ranks], self._weights[own, ranks] = states, claims[order]
        self._futures[own, ranks] = futures[order]
        self._weights /= self._weights.sum(axis=1, keepdims=True)

    def _nearest(self, owners: Array, states: Array) -> Array:
        """Which of its owner's states is most like each."""
        apart = ((self._states[:, :, MEAN, 2:][owners] - states[:, None, MEAN, 2:]) ** 2).sum(axis=2)
        return np.where(self._weights[owners] > 0, apart, np.inf).argmin(axis=1)
