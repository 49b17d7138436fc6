"""What a crowd leaves open to each walker, and what a sensor lets us see of it, from the paths alone."""

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.logit_features import FLOW_RANGE
from sim.dynamics.model import ROOM, Walkers, unit_vectors
from sim.world.site import Site, inside
from tracker.estimation.steps import moments

_NEAR = 3.0  # m
_MOST_UNSEEN = 0.25  # Of a walker's field of view.
MOVING, STANDING = 0.02, 0.5


def log_openness(frames: Array, position: Array, rows: Array, steps: Array, moving: Array) -> Array:
    """Log weights (rows, k) of the `steps` on offer at some rows. Row `moving` + 1 is where each of those goes.

    A step into the path that another takes is all but closed. One into the place where they stand is closed
    if they choose later, which paths do not show, so it counts half.
    """
    logs = np.zeros(steps.shape[:2])
    for own, others in moments(frames, rows, moving):
        apart = position[others] - position[rows[own], None]
        one, other = np.nonzero((np.hypot(*apart.T).T < _NEAR) & (others != rows[own, None]))
        apart, closing = apart[one, other, None], -steps[own[one]]
        theirs = (position[others + 1] - position[others])[other, None]
        np.add.at(
            logs,
            own[one],
            np.log(MOVING) * _collide(apart, closing + theirs) + np.log(STANDING) * _collide(apart, closing),
        )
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
