"""Gaussian estimates about single objects. Hypotheses share them.

An ellipse with semi-axes m + r and m - r, and its long axis at φ, is held as (m, r cos 2φ, r sin 2φ). Its
extent in any direction is nearly linear in these, so an unknown orientation is one Gaussian, not a ring.
"""

from dataclasses import dataclass, fields

import numpy as np

from sim.common.kernels import Array
from sim.world.ellipses import tangent_bearings

X, Y, VX, VY, RADIUS, LEAN, SKEW = range(7)
STATE_SIZE = 7
POSITION, VELOCITY, SWING = slice(0, 2), slice(2, 4), slice(5, 7)


@dataclass(frozen=True)
class Gaussians:
    means: Array
    covariances: Array
    labels: Array
    edges: Array  # (n, views, 2): those touched in this frame, or NO_EDGE.
    idle: Array  # Time since the last one, s.

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: Array) -> "Gaussians":
        return Gaussians(*(getattr(self, column.name).take(rows, axis=0) for column in fields(self)))

    def __add__(self, other: "Gaussians") -> "Gaussians":
        return Gaussians(
            *(np.concatenate([getattr(self, one.name), getattr(other, one.name)]) for one in fields(self))
        )

    @classmethod
    def none(cls, views: int) -> "Gaussians":
        states = np.empty((0, STATE_SIZE)), np.empty((0, STATE_SIZE, STATE_SIZE))
        return cls(*states, np.empty(0, np.int64), np.empty((0, views, 2), np.int64), np.empty(0))

    @property
    def orientations(self) -> Array:
        return np.arctan2(self.means[:, SKEW], self.means[:, LEAN]) / 2

    @property
    def semi_axes(self) -> Array:
        radius = np.maximum(self.means[:, RADIUS], 0.02)
        swing = np.minimum(np.hypot(*self.means[:, SWING].T), 0.8 * radius)
        return np.column_stack([radius + swing, radius - swing])

    def extents(self, origins: Array) -> Array:
        """(n, views, 3): the bearings of the two tangents, and their variance."""
        offsets = self.means[:, None, POSITION] - origins
        across = offsets[..., ::-1] * [-1, 1] / (squares := (offsets**2).sum(axis=-1, keepdims=True))
        variance = np.einsum("nvi,nij,nvj->nv", across, self.covariances[:, POSITION, POSITION], across)
        of_shape = np.trace(self.covariances[:, RADIUS:, RADIUS:], axis1=1, axis2=2)[:, None] / 2
        tangents = tangent_bearings(offsets, self.orientations[:, None], *self.semi_axes.T[..., None])
        return np.dstack([np.nan_to_num(tangents), variance + of_shape / squares[..., 0]])
