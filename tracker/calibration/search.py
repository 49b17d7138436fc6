"""A first placement of each device, by RANSAC (Fischler and Bolles 1981).

One sighting by each of two devices gives a turn, from the velocities, and a shift (Glas et al. 2010). The
guess under which the most other sightings agree is refined by iterative closest points.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.common.seeds import stream
from tracker.calibration.walkers import TICK, Placement, Walkers
from tracker.core.device import Move, as_points

_SIGHTINGS, _GUESSES, _REFINED = 300, 80, 6  # Guesses are for each tick of delay.
_NEAR = 0.35  # m
_VELOCITY = 0.5  # A difference of velocity counts as the distance that it makes in this time, s.
_WALKING, _SAME_SPEED = 0.4, 0.3  # m/s
_ROUGH = 2.5, math.radians(35)  # A stated pose is taken to be within this distance and turn.
_COVERED = 0.4  # A place this near to any sighting is in view, m.
_UNSEEN = 0.35  # What it costs that the others see nobody at a place in their view.
_LEAST_SCORE, _LEAST_PEOPLE = 6.0, 3
_APART = 1e4  # Between ticks, as a third coordinate, m.


class _Sightings(NamedTuple):
    ticks: Array
    positions: Array
    velocities: Array


class Link(NamedTuple):
    placement: Placement
    score: float  # About how many of 300 sightings the others confirm.


def networks_of(every: Sequence[Walkers], longest_delay: float) -> tuple[list[list[int]], list[Placement]]:
    """The groups of devices that see the same people, and placements that agree within each group."""
    placements = [Placement.stated(one.device) for one in every]
    # The device that sees the most overlaps the most others, and one that cannot be moved must come first.
    waiting = sorted(
        range(len(every)), key=lambda i: (every[i].device.is_movable, -len(every[i].at_ticks(0)[0]))
    )
    networks: list[list[int]] = []
    while waiting:
        networks.append(network := [waiting.pop(0)])
        while waiting and len(every[network[0]]):
            known = _Known([(every[i], placements[i]) for i in network])
            links = {i: known.link(every[i], longest_delay) for i in waiting}
            best = max(link.score for link in links.values())
            if not (joining := [i for i, link in links.items() if link.score >= max(_LEAST_SCORE, best / 2)]):
                break
            for i in joining:
                placements[i] = links[i].placement
            network += joining
            waiting = [i for i in waiting if i not in joining]
    return networks, placements


def _sightings(walkers: Walkers, placement: Placement, most: int | None = None) -> tuple[_Sightings, Array]:
    """Each is carried to its tick. Also returns whose they are."""
    rows, ticks = walkers.at_ticks(placement.delay)
    rows, ticks = (part[:: len(rows) // most + 1 if most else 1] for part in (rows, ticks))
    velocities = walkers.velocities[rows] * np.exp(1j * placement.move.turn)
    lead = ticks * TICK - walkers.times[rows] - placement.delay
    return _Sightings(
        ticks, placement.move.of(walkers.positions[rows]) + velocities * lead, velocities
    ), walkers.ids[rows]


def _coordinates(ticks: Array, positions: Array, velocities: Array) -> Array:
    parts = (
        positions.real,
        positions.imag,
        _VELOCITY * velocities.real,
        _VELOCITY * velocities.imag,
        _APART * ticks,
    )
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


@dataclass
class _Known:
    """The sightings of the devices that are placed."""

    placed: Sequence[tuple[Walkers, Placement]]

    def __post_init__(self) -> None:
        every = _Sightings(
            *map(np.concatenate, zip(*(_sightings(*one)[0] for one in self.placed), strict=True))
        )
        self._all = _Sightings(*(part[np.argsort(every.ticks, kind="stable")] for part in every))
        self._tree, self._positions = KDTree(_coordinates(*self._all)), KDTree(as_points(self._all.positions))
        self._has_pose = self.placed[0][0].device.has_pose

    def link(self, walkers: Walkers, longest_delay: float) -> Link:
        stated = Placement.stated(walkers.device)
        own, _ = _sightings(walkers, stated, _SIGHTINGS)
        if not len(own.ticks):
            return Link(stated, 0.0)
        # The first of the network may itself be far from where it is said to be.
        reach = math.inf if not (walkers.device.has_pose and self._has_pose) else _ROUGH[0]
        reach += _ROUGH[1] * abs(walkers.device.pivot - self.placed[0][0].device.pivot)
        steps, rng = round(longest_delay / TICK), stream(0, "calibration")
        guesses = [
            self._guesses(own, stated.move.pivot, step, reach, rng) for step in range(-steps, steps + 1)
        ]
        table = np.vstack(guesses if walkers.device.is_movable else [one[:1] for one in guesses])
        moved = (own.positions - stated.move.pivot) * (turns := np.exp(1j * table[:, 2:3]))
        moved += stated.move.pivot + table[:, :1] + 1j * table[:, 1:2]
        scores = self._scores(own.ticks + np.rint(table[:, 3:] / TICK), moved, own.velocities * turns)[0]
        starts = [
            stated.with_values(np.append(row, stated.extras)) for row in table[np.argsort(-scores)[:_REFINED]]
        ]
        return max((self._refined(walkers, start) for start in starts), key=lambda link: link.score)

    def _guesses(
        self, own: _Sightings, pivot: complex, step: int, reach: float, rng: np.random.Generator
    ) -> Array:
        """Rows of x, y, turn and delay. The first is the stated pose."""
        first, last = (np.searchsorted(self._all.ticks, own.ticks + step, side) for side in ("left", "right"))
        rows = rng.integers(len(own.ticks), size=60 * _GUESSES)
        rows = rows[(last[rows] > first[rows]) & (np.abs(own.velocities[rows]) > _WALKING)]
        others = rng.integers(first[rows], last[rows])
        turns = np.angle(self._all.velocities[others] / own.velocities[rows])
        shifts = self._all.positions[others] - pivot - (own.positions[rows] - pivot) * np.exp(1j * turns)
        is_fit = np.abs(np.abs(self._all.velocities[others]) - np.abs(own.velocities[rows])) < _SAME_SPEED
        if reach < math.inf:
            is_fit &= (np.abs(shifts) < reach) & (np.abs(turns) < 2 * _ROUGH[1])
        found = np.column_stack([shifts.real, shifts.imag, turns])[is_fit][
            : _GUESSES * (1 if reach < math.inf else 3)
        ]
        return np.column_stack([np.vstack([np.zeros(3), found]), np.full(len(found) + 1, step * TICK)])

    def _scores(self, ticks: Array, positions: Array, velocities: Array) -> tuple[Array, Array, Array]:
        """Of each row of sightings; and how well each sighting is confirmed, and by which known one."""
        distances, nearest = self._tree.query(
            _coordinates(ticks, positions, velocities), distance_upper_bound=4 * _NEAR
        )
        fits = np.exp(-((distances / _NEAR) ** 2) / 2)
        is_covered = self._positions.query(as_points(positions), distance_upper_bound=_COVERED)[0] < np.inf
        return (fits - _UNSEEN * is_covered * (1 - fits)).sum(axis=-1), fits, nearest

    def _refined(self, walkers: Walkers, placement: Placement) -> Link:
        for round_ in range(8):
            own, ids = _sightings(walkers, placement, _SIGHTINGS)
            score, fits, nearest = self._scores(*own)
            kept = fits > 0
            if not kept.any() or (round_ > 2 and len(np.unique(ids[fits > 0.5])) < _LEAST_PEOPLE):
                return Link(placement, 0.0)
            pivot = placement.move.pivot + placement.move.shift
            ones, weights = np.ones(kept.sum()) * walkers.device.is_movable, np.sqrt(fits[kept])
            terms = np.column_stack(
                [ones, 1j * ones, 1j * ones * (own.positions[kept] - pivot), -own.velocities[kept]]
            )
            normal = (terms.conj().T * weights) @ terms
            pull = (terms.conj().T * weights) @ (self._all.positions[nearest[kept]] - own.positions[kept])
            step = np.linalg.solve(normal.real + 0.3 * np.eye(4), pull.real)
            move = placement.move.then(Move(pivot, step[2], complex(*step[:2])))
            placement = replace(placement, move=move, delay=placement.delay + step[3])
        return Link(placement, float(score))
