"""What one hypothesis says of one frame."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame

NO_EDGE = -1


def touches_an_edge(edges: Array) -> Array:
    """For each object of `edges` (n, views, 2)."""
    return np.any(edges != NO_EDGE, axis=(1, 2))


@dataclass(frozen=True)
class Scene:
    """One row an object."""

    frame: AngleFrame
    hypotheses: int  # How many were alive.
    labels: Array  # The filter's own names, which last until it loses the object.
    positions: Array
    velocities: Array
    covariances: Array  # (n, 2, 2)
    orientations: Array  # Of the long axis, radians.
    semi_axes: Array  # (n, 2): long and short, m.
    edges: Array  # (n, views, 2): the start and the end that each touches, or NO_EDGE.

    def __len__(self) -> int:
        return len(self.labels)

    def only(self, rows: Array) -> "Scene":
        return replace(self, **{column.name: getattr(self, column.name)[rows] for column in fields(self)[2:]})

    @classmethod
    def empty(cls, frame: AngleFrame, views: int) -> "Scene":
        pairs, edges = np.empty((0, 2)), np.empty((0, views, 2), int)
        return cls(frame, 0, np.empty(0, int), pairs, pairs, np.empty((0, 2, 2)), np.empty(0), pairs, edges)
