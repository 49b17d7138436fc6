"""The published link likelihood: particles released from each end into a learned flow field."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import i0e

from sim.common.kernels import Array, kernel
from tracker.stitching.fragments import Fragments

FRAME = 0.5  # s
CELL = 0.5  # m
THRESHOLD = 0.00225  # Of a density for each cell² and radian.
_BANDWIDTH = 4.0  # Cells.
_DIRECTIONS = 30
_KAPPA_IN, _KAPPA_OUT = 42.5, 14.0
_PARTICLES = 100
_LEAST_STEP = 0.1  # m
_MOST_CELLS = 20_000  # A larger floor gets a coarser grid for the field.
_ANGLES = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS


class FlowField:
    """For each cell and direction of arrival, the cumulative probabilities of the next direction."""

    def __init__(self, training: Fragments) -> None:
        self._corner = complex(training.position.real.min(), training.position.imag.min())
        extent = np.array([np.ptp(training.position.real), np.ptp(training.position.imag)])
        self._cell = max(CELL, float(np.sqrt(extent.prod() / _MOST_CELLS)), extent.max() / _MOST_CELLS)
        stride = max(1, round(FRAME / training.interval))
        rows = np.arange(stride, len(training.time) - stride, stride)
        rows = rows[training.piece[rows - stride] == training.piece[rows + stride]]
        steps = np.diff(training.position[rows[:, None] + [-stride, 0, stride]], axis=1)
        moving = (abs(steps) >= _LEAST_STEP).all(axis=1)
        offsets = (training.position[rows[moving]] - self._corner) / self._cell
        counts = np.zeros((*(extent // self._cell + 1).astype(int), _DIRECTIONS, _DIRECTIONS), np.float32)
        np.add.at(
            counts, (offsets.real.astype(int), offsets.imag.astype(int), *_direction_of(steps[moving]).T), 1
        )
        density = gaussian_filter(counts, _BANDWIDTH * CELL / self._cell, mode="constant", axes=(0, 1))
        # Where nobody has walked, a particle goes on much as it came.
        density += 1e-9 * np.eye(_DIRECTIONS, dtype=np.float32)
        spread_in, spread_out = (
            _von_mises(_ANGLES[:, None] - _ANGLES, kappa).astype(np.float32)
            for kappa in (_KAPPA_IN, _KAPPA_OUT)
        )
        self._cumulative = (spread_in @ density @ spread_out).cumsum(axis=3)

    def likelihoods(self, pieces: Fragments, end: Array, start: Array, rng: np.random.Generator) -> Array:
        """CL of each candidate. They are in order of their ends."""
        (_, leaving, _), speeds = pieces.motion(pieces.last, FRAME), _mean_speeds(pieces)
        arriving = -pieces.backwards.motion(pieces.mirrored(pieces.first), FRAME)[1]
        frames = np.maximum(1, np.rint((pieces.gaps(end, start)) / FRAME)).astype(int)
        result = np.empty(len(end))
        for links in np.split(np.arange(len(end)), np.flatnonzero(np.diff(end)) + 1) if len(end) else ():
            piece = end[links[0]]
            position, draws = (
                (pieces.position[pieces.last[piece]] - self._corner) / self._cell,
                rng.random((frames[links].max(), _PARTICLES)),
            )
            positions, directions = _release(
                self._cumulative,
                position,
                int(_direction_of(leaving[piece])),
                speeds[piece] * FRAME / self._cell,
                draws,
            )
            apart = (
                abs(
                    positions[frames[links] - 1] * self._cell
                    + self._corner
                    - pieces.position[pieces.first[start[links]], None]
                )
                / CELL
            )
            turn = _ANGLES[directions[frames[links] - 1]] - np.angle(arriving[start[links], None])
            near = np.exp(-((apart / _BANDWIDTH) ** 2) / 2) / (2 * np.pi * _BANDWIDTH**2)
            result[links] = (near * _von_mises(turn, _KAPPA_OUT)).mean(axis=1)
        return result


def _mean_speeds(pieces: Fragments) -> Array:
    rows = np.flatnonzero(np.diff(pieces.piece, prepend=-1) == 0)
    speeds = abs(pieces.motion(rows, FRAME)[1])
    return np.bincount(pieces.piece[rows], speeds, len(pieces)) / np.maximum(pieces.last - pieces.first, 1)


def _direction_of(steps: Array) -> Array:
    return np.rint(np.angle(steps) / (2 * np.pi) * _DIRECTIONS).astype(np.int64) % _DIRECTIONS


def _von_mises(angle: Array, kappa: float) -> Array:
    return np.exp(kappa * (np.cos(angle) - 1)) / (2 * np.pi * i0e(kappa))


@kernel
def _release(
    cumulative: Array, origin: complex, heading: int, stride: float, draws: Array
) -> tuple[Array, Array]:
    """Each particle's place, in cells, and direction after each frame."""
    positions, directions = np.empty(draws.shape, np.complex128), np.empty(draws.shape, np.int64)
    for particle in range(draws.shape[1]):
        position, direction = origin, heading
        for frame in range(draws.shape[0]):
            i = min(max(int(position.real), 0), cumulative.shape[0] - 1)
            j = min(max(int(position.imag), 0), cumulative.shape[1] - 1)
            probabilities = cumulative[i, j, direction]
            direction = min(
                np.searchsorted(probabilities, draws[frame, particle] * probabilities[-1]), _DIRECTIONS - 1
            )
            position += stride * np.exp(1j * _ANGLES[direction])
            positions[frame, particle], directions[frame, particle] = position, direction
    return positions, directions
