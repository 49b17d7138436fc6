"""What a crowd leaves open to each walker, and what a sensor lets us see of it, from the paths alone."""

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.logit_features import FLOW_RANGE
from sim.dynamics.model import ROOM, Alternatives, Walkers, unit_vectors
from sim.world.site import Site, inside
from tracker.estimation.steps import moments

_NEAR = 2.5  # m
_MOST_UNSEEN = 0.25  # Of a walker's field of view.
_CLOSED = 0.005  # Weight left to a closed step, since the positions that close it are uncertain.


def log_openness(
    frames: Array,
    position: Array,
    rows: Array,
    offered: Alternatives,
    chosen: Array,
    moving: Array,
    rng: np.random.Generator,
) -> Array:
    """Log weights (rows, k) of the displacements `offered` at some rows, among the rows that are `moving`.

    People choose in turn, and keep clear of the steps of those before them and of the places of those
    after. Paths do not show who came first, so for each pair that is drawn from its posterior.
    """
    pairs = [np.empty((2, 0), int)]
    for own, others in moments(frames, rows, moving):
        near = np.linalg.norm(position[others] - position[rows[own], None], axis=2) < _NEAR
        one, other = np.nonzero(near & (others != rows[own, None]))
        pairs.append(np.array([own[one], others[other]]))
    walker, neighbour = np.concatenate(pairs, axis=1)
    apart, steps = (position[neighbour] - position[rows[walker]])[:, None], offered.velocity[walker]
    theirs = (position[neighbour + 1] - position[neighbour])[:, None]
    if_first, if_second = (np.where(_collide(apart, moved - steps), _CLOSED, 1.0) for moved in (0.0, theirs))
    first, second = (
        weights[np.arange(len(walker)), chosen[walker]]
        / ((weights * offered.probability[walker]).sum(axis=1) + 1e-9)
        for weights in (if_first, if_second)
    )
    leads = np.where(rows[walker] < neighbour, 1.0, -1.0)
    keys = np.minimum(rows[walker], neighbour) * len(position) + np.maximum(rows[walker], neighbour)
    pair = np.unique(keys, return_inverse=True)[1]
    log_odds = np.bincount(pair, leads * np.log(first / second))
    is_first = leads * (log_odds + rng.logistic(size=len(log_odds)))[pair] > 0
    logs = np.zeros(offered.probability.shape)
    np.add.at(logs, walker, np.log(np.where(is_first[:, None], if_first, if_second)))
    return logs


def _collide(apart: Array, change: Array) -> Array:
    when = np.clip(-(apart * change).sum(axis=-1) / ((change**2).sum(axis=-1) + 1e-12), 0, 1)
    nearest = ((apart + when[..., None] * change) ** 2).sum(axis=-1)
    return nearest < np.minimum(ROOM**2, (apart**2).sum(axis=-1)) - 1e-9


def looks_beyond(site: Site, walkers: Walkers, step: float) -> Array:
    """Whether much of the floor ahead is outside the tracking area, so that the people on it are unknown."""
    directions = unit_vectors(walkers.heading[:, None] + np.radians([-60, -30, 0, 30, 60]))
    ranges = FLOW_RANGE * step * walkers.speed[:, None] * np.sqrt([1 / 6, 3 / 6, 5 / 6])
    ahead = walkers.position[:, None, None] + ranges[:, :, None, None] * directions[:, None]
    unseen = inside(site.free_floor(), ahead) & ~inside(site.tracked_floor(), ahead)
    return unseen.mean(axis=(1, 2)) > _MOST_UNSEEN
