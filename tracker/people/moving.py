"""The loop that copies particles from their parents and moves them on, a column at a time."""

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange, vector_kernel
from tracker.filtering.noise import NORMAL_BITS
from tracker.people.tracks import GOAL, HEIGHT, PACE, STATE_SIZE, VX, WIDTH, Z

_MANOEUVRE = 0.6  # Spread of the change in velocity, m/s.
_TOP_SPEED = 3.5  # m/s
_LEAST_SIZE = 0.1  # m


@parallel_kernel
def move(
    before: Array,
    chosen: Array,
    velocity: Array,
    steps: Array,
    sigma: Array,
    chance: float,
    dt: float,
    words: Array,
    table: Array,
) -> tuple[Array, Array]:
    """The moved particles, and where they began. With no `velocity` given, each has its parent's.

    `steps` holds how much velocity each track keeps and the spread of what is added. `sigma` is the drift of
    position, velocity, centre height and the three sizes. With the `chance` of a manoeuvre, a particle stops
    or makes a large change of velocity.
    """
    tracks, count = words.shape[:2]
    after, starts = np.empty((STATE_SIZE, tracks, count)), np.empty((2, tracks, count))
    for t in prange(tracks):
        parents = _parents(chosen[t], count)
        for axis in range(2):
            _inherit(starts[axis, t], before[axis, t], parents)
            if len(velocity):
                after[VX + axis, t] = velocity[t, :, axis]
            else:
                _inherit(after[VX + axis, t], before[VX + axis, t], parents)
        _steer(after[VX, t], after[VX + 1, t], steps[t], sigma[1], chance, words[t], table)
        for axis in range(2):
            _advance(after[axis, t], starts[axis, t], after[VX + axis, t], dt)
            _drift(after[axis, t], sigma[0], -np.inf, words[t], 0, 2 + axis, table)
        for column in (WIDTH, WIDTH + 1, HEIGHT, PACE, GOAL):
            _inherit(after[column, t], before[column, t], parents)
        for axis in range(3):
            _drift(after[WIDTH + axis, t], sigma[3 + axis], _LEAST_SIZE, words[t], 1, axis, table)
        if sigma[2]:
            _inherit(after[Z, t], before[Z, t], parents)
            _drift(after[Z, t], sigma[2], -np.inf, words[t], 1, 3, table)
        else:
            for p in range(count):
                after[Z, t, p] = after[HEIGHT, t, p] / 2
    return after, starts


@kernel
def _parents(chosen: Array, count: int) -> Array:
    """Unsigned, which spares each look-up a test."""
    return (chosen if len(chosen) == count else np.repeat(chosen, count // len(chosen))).astype(np.uint32)


@kernel
def _inherit(column: Array, old: Array, parents: Array) -> None:
    for p in range(len(column)):
        column[p] = old[parents[p]]


@kernel
def _normal(table: Array, word: int, index: int) -> float:
    return table[np.uint64((word >> (NORMAL_BITS * index)) & ((1 << NORMAL_BITS) - 1))]


@vector_kernel
def _steer(
    vx: Array, vy: Array, step: Array, drift: float, chance: float, words: Array, table: Array
) -> None:
    momentum, usual, sudden = step[0], np.hypot(step[1], drift), np.hypot(step[1], _MANOEUVRE)
    pushes = np.empty((3, len(vx)), np.float32)
    for p in range(len(vx)):
        pushes[0, p], pushes[1, p] = _normal(table, words[p, 0], 0), _normal(table, words[p, 0], 1)
        pushes[2, p] = (words[p, 0] >> 4 * NORMAL_BITS) & 0xFFFF
    for p in range(len(vx)):
        luck = pushes[2, p] / 65536
        kept = 0.0 if luck < chance / 4 else momentum
        spread = usual if luck >= chance else drift if luck < chance / 4 else sudden
        x, y = kept * vx[p] + spread * pushes[0, p], kept * vy[p] + spread * pushes[1, p]
        limit = _TOP_SPEED / np.sqrt(max(x * x + y * y, _TOP_SPEED**2))
        vx[p], vy[p] = x * limit, y * limit


@kernel
def _advance(column: Array, starts: Array, velocity: Array, dt: float) -> None:
    for p in range(len(column)):
        column[p] = starts[p] + velocity[p] * dt


@kernel
def _drift(
    column: Array, sigma: float, least: float, words: Array, word: int, index: int, table: Array
) -> None:
    if sigma:
        for p in range(len(column)):
            column[p] += sigma * _normal(table, words[p, word], index)
    if least > -np.inf:
        for p in range(len(column)):
            column[p] = column[p] if column[p] > least else least
