"""The loop that copies particles from their parents and moves them on, a column at a time."""

import numpy as np

from sim.common.kernels import Array, kernel, vector_kernel
from tracker.core.tracks import HEIGHT, VX, WIDTH, Z
from tracker.filtering.noise import NORMAL_BITS

_MANOEUVRE = 0.6  # Spread of the change in velocity, m/s.
_TOP_SPEED = 8.0  # A sprint, m/s.
_LEAST_SIZE = 0.1  # m


@kernel
def move(
    particles: Array,
    chosen: Array,
    velocity: Array,
    steps: Array,
    noise: Array,
    manoeuvres: float,
    elapsed: Array,
    words: Array,
    table: Array,
) -> Array:
    """Move the particles, and return where they began. With no `velocity` given, each has its parent's.

    `steps` holds how much velocity each track keeps and the spread of what is added. `noise` is the process
    noise, after a second, of position, velocity, centre height and the three sizes. In a manoeuvre, of which
    there are `manoeuvres` a second, a particle stops or makes a large change of velocity. Each track moves on
    by its own `elapsed` time. The work is in place, since a large crowd outgrows the caches.
    """
    tracks, count = words.shape[:2]
    starts, spare, sigma = np.empty((2, tracks, count)), np.empty(count), np.empty(len(noise))
    parents = np.empty(count, np.uint32)  # Unsigned, which spares each look-up a test.
    for t in range(tracks):
        dt, children = elapsed[t], count // chosen.shape[1]
        for parent in range(chosen.shape[1]):
            for child in range(children):
                parents[parent * children + child] = chosen[t, parent]
        for index in range(len(noise)):
            sigma[index] = noise[index] * np.sqrt(dt)
        for axis in range(2):
            _inherit(particles[axis, t], parents, starts[axis, t])
            if len(velocity):
                for p in range(count):
                    particles[VX + axis, t, p] = velocity[t, p, axis]
            else:
                _inherit(particles[VX + axis, t], parents, spare)
        _steer(particles[VX, t], particles[VX + 1, t], steps[t], sigma[1], manoeuvres * dt, words[t], table)
        for axis in range(2):
            _advance(particles[axis, t], particles[VX + axis, t], dt)
            _add_noise(particles[axis, t], sigma[0], -np.inf, words[t], 0, 2 + axis, table)
        for column in (WIDTH, WIDTH + 1, HEIGHT):
            _inherit(particles[column, t], parents, spare)
        for axis in range(3):
            _add_noise(particles[WIDTH + axis, t], sigma[3 + axis], _LEAST_SIZE, words[t], 1, axis, table)
        if sigma[2]:
            _inherit(particles[Z, t], parents, spare)
            _add_noise(particles[Z, t], sigma[2], -np.inf, words[t], 1, 3, table)
        else:
            for p in range(count):
                particles[Z, t, p] = particles[HEIGHT, t, p] / 2
    return starts


@kernel
def _inherit(column: Array, parents: Array, copy: Array) -> None:
    for p in range(len(column)):
        copy[p] = column[parents[p]]
    for p in range(len(column)):
        column[p] = copy[p]


@kernel
def _normal(table: Array, word: int, index: int) -> float:
    return table[np.uint64((word >> (NORMAL_BITS * index)) & ((1 << NORMAL_BITS) - 1))]


@vector_kernel
def _steer(
    vx: Array, vy: Array, step: Array, process: float, probability: float, words: Array, table: Array
) -> None:
    momentum, usual, sudden = step[0], np.hypot(step[1], process), np.hypot(step[1], _MANOEUVRE)
    pushes = np.empty((3, len(vx)), np.float32)
    for p in range(len(vx)):
        pushes[0, p], pushes[1, p] = _normal(table, words[p, 0], 0), _normal(table, words[p, 0], 1)
        pushes[2, p] = (words[p, 0] >> 4 * NORMAL_BITS) & 0xFFFF
    for p in range(len(vx)):
        draw = pushes[2, p] / 65536
        kept = 0.0 if draw < probability / 4 else momentum
        spread = usual if draw >= probability else process if draw < probability / 4 else sudden
        x, y = kept * vx[p] + spread * pushes[0, p], kept * vy[p] + spread * pushes[1, p]
        limit = _TOP_SPEED / np.sqrt(max(x * x + y * y, _TOP_SPEED**2))
        vx[p], vy[p] = x * limit, y * limit


@kernel
def _advance(column: Array, velocity: Array, dt: float) -> None:
    for p in range(len(column)):
        column[p] += velocity[p] * dt


@kernel
def _add_noise(
    column: Array, sigma: float, least: float, words: Array, word: int, index: int, table: Array
) -> None:
    if sigma:
        for p in range(len(column)):
            column[p] += sigma * _normal(table, words[p, word], index)
    if least > -np.inf:
        for p in range(len(column)):
            column[p] = column[p] if column[p] > least else least
