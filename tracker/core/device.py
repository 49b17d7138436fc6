"""What `calibrate` asks of one thing that has a pose: a camera, a scanner or a detector."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.source import Source
from sim.world.site import Site

_LEAST_ERROR = 0.04  # Of a track's position, m.


@dataclass(frozen=True)
class Move:
    """A turn about a pivot on the floor, and then a shift. Positions are complex, x + iy, in metres."""

    pivot: complex
    turn: float = 0.0  # Anticlockwise, radians.
    shift: complex = 0j

    def of(self, points: Any) -> Any:
        return (points - self.pivot) * cmath.exp(1j * self.turn) + self.pivot + self.shift

    def undone(self, points: Any) -> Any:
        return (points - self.pivot - self.shift) * cmath.exp(-1j * self.turn) + self.pivot

    def then(self, other: "Move") -> "Move":
        turn = math.remainder(self.turn + other.turn, math.tau)
        return Move(self.pivot, turn, other.of(self.of(self.pivot)) - self.pivot)

    def inverse(self) -> "Move":
        return Move(self.pivot + self.shift, -self.turn, -self.shift)

    @property
    def matrix(self) -> Array:
        """The turn in three dimensions."""
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def as_complex(points: Array) -> Array:
    return points[..., 0] + 1j * points[..., 1]


def as_points(positions: Any) -> Array:
    return np.stack([np.real(positions), np.imag(positions)], axis=-1)


class Device:
    """This one measures positions on the floor, and cannot be moved. Each kind of sensor refines it.

    Its own coordinates are those of its `source`. `extras` are its further unknowns, which start at 0.
    """

    is_movable = False
    extra_errors: tuple[float, ...] = ()  # The standard deviation of each extra, before anything is known.
    pose_extras = 0  # So many of the first extras are part of its pose.

    def __init__(self, name: str, source: Source, pivot: complex) -> None:
        self.name, self.source, self.pivot = name, source, pivot
        self.has_pose = source.has_pose
        self.order = 0  # Its place in the recording.
        self.is_levelled = False  # Whether its height or tilt has been changed already.
        self.tilt_error = 0.0  # Of its stated pose, where its own view of the floor shows that, rad.

    @property
    def pose_values(self) -> list[int]:
        """Which of x, y, turn, delay and the extras make up its pose."""
        return [0, 1, 2, *range(4, 4 + self.pose_extras)]

    def readings(self, tracks: pd.DataFrame) -> Array:
        """A row for each row of its own tracks, of whatever `residuals` needs. A row of NaN is left out."""
        least = _LEAST_ERROR**2
        var_x, var_y = tracks["sigma_x"] ** 2 + least, tracks["sigma_y"] ** 2 + least
        return np.column_stack([tracks["x"], tracks["y"], var_x, tracks["cov_xy"], tracks["cov_xy"], var_y])

    def located(self, readings: Array, extras: Array) -> tuple[Array, Array]:
        """Positions (n, 2) and their covariances (n, 2, 2), in its own coordinates."""
        return readings[:, :2], readings[:, 2:].reshape(-1, 2, 2)

    def residuals(self, readings: Array, bodies: Array, extras: Array) -> Array:
        """(n, 2 or more), in standard deviations, against bodies (n, 3) of x, y and height."""
        positions, covariances = self.located(readings, extras)
        x, y = (positions - bodies[:, :2]).T
        xx, xy, yy = covariances[:, 0, 0], covariances[:, 0, 1], covariances[:, 1, 1]
        return np.column_stack(
            [x / np.sqrt(xx), (y - xy / xx * x) / np.sqrt(np.maximum(yy - xy**2 / xx, 1e-4))]
        )

    def scenery(self) -> Array:
        """(n, 3): x and y of points on the sides of fixed things, and the error of each, m."""
        return np.empty((0, 3))

    def on_plan(self, site: Site, move: Move, position_error: float, heading_error: float) -> Move:
        """A move with those errors, in metres and radians, refined by what it sees of the site's solids."""
        return move

    def rough_guess(self) -> "Device":
        """The same device, for the case that its stated pose proves to be far off."""
        return self

    def write(self, keys: dict[str, Any], move: Move, extras: Array) -> None:
        """Put its new pose into its sensor's keys of recording.yaml."""


def pose_keys(position: Array, axes: Array, move: Move) -> dict[str, Any]:
    """A camera's `pose`, after a move."""
    moved = move.of(complex(*position[:2]))
    return {
        "position": np.round([moved.real, moved.imag, position[2]], 4).tolist(),
        "rotation": ((axes @ move.matrix.T).round(6) + 0.0).tolist(),
    }
