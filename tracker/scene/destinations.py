"""Where each person is going: a logit over the exits, fitted to those who have left. It needs no labels."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.special import softmax

from sim.common.kernels import Array
from tracker.scene.exits import Exits, as_points

# The weights before anything is learned, of: the log share of the exit from this origin, and among those who
# moved alike here; the turn towards it, rad, and the same within a small angle; the log of the detour so
# far, and of the distance to go. They are round values that make a walker head for what lies ahead.
_USUAL = np.array([0.5, 0.5, -1.5, -1.0, -1.0, 0.0])
_NEIGHBOURS, _NEAR, _ALIKE = 40, 2.0, 0.4  # The kernel over position, m, and velocity, m/s.
_SMALL_TURN = 0.25  # rad
_STANDING = 0.4  # At this speed a heading counts half, m/s.
_ARRIVED = 1.0  # A path that ends this near an exit has left by it, m.
_MOST_FITTED = 3000  # Sightings.


class Sightings(NamedTuple):
    """People at one moment each, as complex numbers."""

    origins: Array  # Where they were first seen, m.
    places: Array  # m
    velocities: Array  # m/s

    def only(self, rows: Array) -> "Sightings":
        return Sightings._make(part[rows] for part in self)


_NOBODY = np.empty(0, complex)


class Destinations:
    def __init__(self, exits: Exits, seen: Sightings | None = None, paths: Array = _NOBODY) -> None:
        """From `seen` along whole `paths`, which are numbers that stay together and in order of time."""
        self.exits, self._weights = exits, _USUAL
        self._counts, self._tree = np.zeros((len(exits),) * 2), KDTree(np.empty((0, 4)))
        self._members = np.eye(len(exits))[exits.owners]
        self._labels, self._paths = np.zeros((1, len(exits))), np.array([-1])
        if not (len(exits) and len(paths)) or seen is None:
            return
        is_last = np.append(paths[1:] != paths[:-1], True)
        ends, paths = seen.only(is_last), np.append(0, is_last[:-1].cumsum())
        # The exit may be out of view, or the track broken. The last heading then speaks for it.
        gaps = exits.distances(ends.places)
        labels = np.where(
            gaps.min(axis=1, keepdims=True) < _ARRIVED,
            np.eye(len(exits))[gaps.argmin(axis=1)],
            self.of(ends),
        )
        # A path counts once. Where only its last seconds are known, it has several origins.
        origins, spent = exits.distances(seen.origins).argmin(axis=1), np.zeros(labels.shape)
        np.add.at(spent, (paths, origins), 1 / np.bincount(paths)[paths])
        self._counts, self._own = spent.T @ labels, spent[paths, origins, None]
        self._tree, self._paths = KDTree(_keys(seen)), np.append(paths, -1)
        self._labels = np.vstack([labels[paths], self._labels])
        rows = np.arange(0, len(paths), len(paths) // _MOST_FITTED + 1)
        self._weights = self._fitted(self._terms(seen.only(rows), rows), rows, len(labels) / len(rows))

    def of(self, seen: Sightings) -> Array:
        """(n, exits): the probability of each destination."""
        return np.asarray(self.goals_of(seen) @ self._members)

    def goals_of(self, seen: Sightings) -> Array:
        """(n, goals): the same for each goal in the exits."""
        if not (len(self.exits) and len(seen.places)):
            return np.zeros((len(seen.places), len(self.exits.goals)))
        return self._shares(self._terms(seen), self._weights)

    def from_origin(self, origins: Array, rows: Array | None = None) -> Array:
        """(n, exits): the shares in the origin–destination table, less the paths of some `rows` of it."""
        without = 0.0 if rows is None else self._labels[rows] * self._own[rows]
        overall = self._counts.sum(axis=0) - without + 1
        own = self._counts[self.exits.distances(origins).argmin(axis=1)] - without
        counts = own + overall / overall.sum(axis=-1, keepdims=True) * len(self.exits) ** 0.5
        return np.asarray(counts / counts.sum(axis=1, keepdims=True))

    def _terms(self, seen: Sightings, rows: Array | None = None) -> Array:
        """(n, goals, terms). Sightings that are `rows` of the history do not count their own path."""
        shares = self.from_origin(seen.origins, rows)
        apart, near = self._tree.query(_keys(seen), _NEIGHBOURS)
        weights = np.exp(-(apart**2) / 2) * (rows is None or self._paths[near] != self._paths[rows, None])
        alike = np.einsum("nk,nke->ne", weights, self._labels[near]) + shares
        aims, to_go = self.exits.ways(seen.places)
        speeds, come = np.abs(seen.velocities)[:, None], np.abs(seen.places - seen.origins)[:, None]
        turns, walks = np.abs(np.angle(aims * seen.velocities.conj()[:, None])), speeds**2
        walks /= walks + _STANDING**2
        detours = np.maximum(come + to_go - self.exits.ways(seen.origins)[1], 0)
        logs = np.log([shares, alike])[..., self.exits.owners]
        bends = walks * turns, walks * np.tanh(turns / _SMALL_TURN)
        return np.stack([*logs, *bends, np.log1p(detours), np.log1p(to_go)], axis=-1)

    def _shares(self, terms: Array, weights: Array) -> Array:
        goals = self._members @ self._members.sum(axis=0)
        return np.asarray(softmax(terms @ weights - np.log(goals), axis=1))

    def _fitted(self, terms: Array, rows: Array, worth: float) -> Array:
        """The most probable weights. Each sighting is `worth` a part of one independent path."""
        labels = self._labels[rows]

        def cost(weights: Array) -> tuple[float, Array]:
            goals = self._shares(terms, weights)
            exits = goals @ self._members + 1e-12
            excess = goals * (1 - (labels / exits)[:, self.exits.owners])
            value = ((weights - _USUAL) ** 2).sum() / 2 - worth * (labels * np.log(exits)).sum()
            return value, weights - _USUAL + worth * np.einsum("ng,ngt->t", excess, terms)

        return np.asarray(minimize(cost, _USUAL, jac=True, method="L-BFGS-B", options={"maxiter": 25}).x)


def _keys(seen: Sightings) -> Array:
    return np.hstack([as_points(seen.places) / _NEAR, as_points(seen.velocities) / _ALIKE])
