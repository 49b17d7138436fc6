"""The best guess: a straight line, and a weighted sum of corrections to it.

The corrections come from the person's own past, their companions, the routes to their likely exits, and what
others did at the same place. The weights minimise the mean error on the history, each path left out in turn.
"""

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array, kernel
from tracker.forecasting.pasts import Pasts
from tracker.scene.destinations import Destinations
from tracker.scene.exits import as_points

_MOST_FITTED = 4000  # Rows.
# Analogues are sought at two scales: a distance, m, a difference in velocity, m/s, and their number.
_SCALES = ((0.7, 0.25, 40), (2.0, 0.35, 100))
_TOGETHER = 10.0  # Those who passed within this time may be one party, whose future is no evidence, s.
_USUAL_ERROR, _LEAST_ERROR = 0.12, 0.02  # Of a forecast's mean velocity, m/s.
_STANDING = 0.35  # m/s
_ON_COURSE = 0.6  # Someone this far off a route is hardly following it, rad.
_ROUTES = 3  # The likeliest goals of each person.
_FOLLOWING = 0.7  # The weight of the route, before anything is learned.
_RIDGE, _ROUNDS = 3.0, 8  # The pull of the prior weights, m/s; and the rounds of reweighting.


class Guess:
    def __init__(self, history: Pasts, destinations: Destinations, leads: Array) -> None:
        """For so many `leads` ahead, s. `rows` of the history were fitted, and left those `errors`, m."""
        self._history, self._destinations, self._leads = history, destinations, leads
        steps = history.each_step()
        self._known = known = steps[(history.ages[steps] > 0) & (history.left[steps] > 0)]
        self._usual_roughness = np.median(history.roughness[known]) + 1e-3 if len(known) else 1.0
        self._departures = history.ahead(known, leads) - history.velocities[known, None] * leads
        is_seen = leads <= history.left[known, None] + 1e-6
        self._trust = np.where(is_seen, 1.0, 0.5)  # The rest was continued in a straight line.
        self._trees = [KDTree(_keys(history, known, scale)) for scale in _SCALES]
        fitted = np.flatnonzero(~history.is_first[known - 1])
        self.rows = known[fitted := fitted[:: len(fitted) // _MOST_FITTED + 1]]
        terms, wanted = self._terms(history, self.rows), self._departures[fitted]
        self._weights = np.array(
            [_least_error(terms[own, k], wanted[own, k], leads[k]) for k, own in enumerate(is_seen[fitted].T)]
        )
        self.errors = wanted - (terms * self._weights).sum(axis=2)

    def of(self, pasts: Pasts, rows: Array) -> Array:
        """(rows, leads): the displacement from each row, m."""
        corrections = (self._terms(pasts, rows) * self._weights).sum(axis=2)
        return np.asarray(pasts.velocities[rows, None] * self._leads + corrections)

    def _terms(self, pasts: Pasts, rows: Array) -> Array:
        """(rows, leads, terms), m."""
        velocity, (_, companions, beside, stream) = pasts.velocities[rows], pasts.company(rows).T
        latest, recent, _, lasting = pasts.means[rows].T - velocity
        stands = np.exp(-((np.abs(velocity) / _STANDING) ** 2))
        # A rough path calls for a longer mean.
        rough = np.tanh(pasts.roughness[rows] / self._usual_roughness / 2) - np.tanh(0.5)
        own = velocity, latest, recent, lasting, rough * latest, rough * lasting
        pace = stands * velocity, stands * lasting, (1 - stands) * np.exp(1j * np.angle(velocity))
        steady = np.array([*own, *pace, companions, (1 - stands) * beside, stream])[..., None] * self._leads
        analogues = [self._analogues(pasts, rows, k) for k in range(len(_SCALES))]
        return np.stack([*(self._routes(pasts, rows) * (1 - stands[:, None])), *steady, *analogues], axis=-1)

    def _routes(self, pasts: Pasts, rows: Array) -> Array:
        """(2, rows, leads): how the routes depart from a straight line; those ahead, and all of them."""
        shares, exits = self._destinations.goals_of(pasts.sightings(rows)), self._destinations.exits
        goals = np.argsort(-shares, axis=1, kind="stable")[:, :_ROUTES]
        shares, velocity = np.take_along_axis(shares, goals, axis=1), pasts.velocities[rows, None]
        shares /= shares.sum(axis=1, keepdims=True)
        start, moves = pasts.places[rows, None], np.zeros((len(self._leads), *goals.shape), complex)
        moved, aims = 0j * shares, np.exp(1j * np.angle(velocity)) + 0 * shares
        is_there = np.zeros(goals.shape, bool)
        for k, length in enumerate(np.diff(self._leads, prepend=0)[:, None, None] * np.abs(velocity)):
            ways, to_go = exits.ways(start + moved, goals)
            aims = np.where(is_there := is_there | (to_go < 2 * length), aims, ways)
            moves[k] = moved = moved + aims * length
        is_ahead = np.exp(-((np.angle(moves[0] * velocity.conj()) / _ON_COURSE) ** 2) / 2)
        departures = moves - self._leads[:, None, None] * velocity
        return np.asarray(np.einsum("ang,kng->ank", [shares * is_ahead, shares], departures))

    def _analogues(self, pasts: Pasts, rows: Array, scale: int) -> Array:
        """(rows, leads): a robust mean of how those who moved alike here departed from a straight line."""
        if not len(self._known):
            return np.zeros((len(rows), len(self._leads)), complex)
        apart, near = self._trees[scale].query(_keys(pasts, rows, _SCALES[scale]), _SCALES[scale][2])
        weights, near = np.exp(-(apart**2) / 2), np.minimum(near, len(self._known) - 1)
        if pasts is self._history:
            others = self._known[near]
            weights *= np.abs(pasts.times[others] - pasts.times[rows, None]) > _TOGETHER
            weights *= pasts.walks[others] != pasts.walks[rows, None]
        return _robust_means(self._departures, self._trust, near, weights, _USUAL_ERROR * self._leads)


def _keys(pasts: Pasts, rows: Array, scale: tuple[float, float, int]) -> Array:
    return np.hstack([as_points(pasts.places[rows]) / scale[0], as_points(pasts.velocities[rows]) / scale[1]])


@kernel
def _robust_means(values: Array, trust: Array, near: Array, weights: Array, scales: Array) -> Array:
    """Shrunk towards 0, as by half a neighbour who went straight."""
    means = np.zeros((len(near), len(scales)), np.complex128)
    for row in range(len(near)):
        for k, scale in enumerate(scales):
            for _ in range(3):
                total, summed = 0.5, 0j
                for index, other in enumerate(near[row]):
                    off = (values[other, k] - means[row, k]) / scale
                    weight = weights[row, index] * trust[other, k] / np.sqrt(1 + off.real**2 + off.imag**2)
                    total, summed = total + weight, summed + weight * values[other, k]
                means[row, k] = summed / total
    return means


def _least_error(terms: Array, wanted: Array, lead: float) -> Array:
    """The real weights of `terms` (n, terms) with the least mean distance, by reweighted least squares."""
    weights = usual = _FOLLOWING * np.eye(terms.shape[1])[0]
    for _ in range(_ROUNDS):
        trusted = terms.conj().T / np.hypot(np.abs(wanted - terms @ weights), _LEAST_ERROR * lead)
        pull = _RIDGE * lead * np.eye(len(usual))
        weights = np.linalg.solve((trusted @ terms).real + pull, (trusted @ wanted).real + pull @ usual)
    return weights
