"""People at ankle height: two round legs, one planted while the other swings past it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.dynamics.model import unit_vectors
from sim.world.angles import wrapped
from sim.world.people import Snapshot, Traveller
from sim.world.stride import TURNING_TIME, stride_of

_RADII = (0.05, 0.07)  # With trousers, m.
_HALF_STANCE = 0.2  # Of the body's width.
_HIP = 0.53  # Of its height.
_FULL_SWING = 0.6  # Slower people shuffle, m/s.
_X, _Y, _FACING, _SPEED, _PHASE, _RADIUS, _HEIGHT, _WIDTH, _SITS = range(9)
_SEATED_FEET = 0.48  # Ahead of the body, m.


@dataclass(frozen=True)
class Legs:
    centres: Array  # (scans, people, 2, 2)
    radii: Array


class Walk:
    """Give it every frame's snapshot in turn."""

    def __init__(self, travellers: Mapping[int, Traveller], height: float, seed: int) -> None:
        self._travellers, self._height, self._seed = travellers, height, seed
        self._states: dict[int, Array] = {}
        self._time = -1.0

    def legs(self, snapshot: Snapshot, scans: int) -> Legs:
        """At `scans` even moments since the last snapshot. A new arrival stands where they appear."""
        ids, dt, self._time = snapshot.ids.tolist(), snapshot.time - self._time, snapshot.time
        before = np.array([self._state(person, snapshot, row) for row, person in enumerate(ids)]).reshape(
            -1, 9
        )
        now, follow = before.copy(), -np.expm1(-dt / TURNING_TIME)
        now[:, :2] = snapshot.positions
        now[:, _SPEED] += follow * (snapshot.speeds - now[:, _SPEED])
        now[:, _FACING] += follow * wrapped(snapshot.headings - now[:, _FACING])
        now[:, _PHASE] += np.hypot(*(now - before)[:, :2].T) / stride_of(now[:, _HEIGHT], now[:, _SPEED])
        self._states = dict(zip(ids, now, strict=True))
        moments = before + (now - before) * (np.arange(1, scans + 1) / scans)[:, None, None]
        return Legs(self._placed(moments), now[:, _RADIUS].copy())

    def _state(self, person: int, snapshot: Snapshot, row: int) -> Array:
        if person in self._states:
            return self._states[person]
        rng, body = stream(self._seed, "legs", person), self._travellers[person]
        motion = *snapshot.positions[row], snapshot.headings[row], snapshot.speeds[row]
        phase, radius = (
            rng.random(),
            rng.uniform(*_RADII) * (body.height / 1.7 if body.kind == "child" else 1),
        )
        return np.array([*motion, phase, radius, body.height, body.width, body.kind == "wheelchair"])

    def _placed(self, states: Array) -> Array:
        height, speed = states[..., _HEIGHT, None], states[..., _SPEED, None]
        phase = (states[..., _PHASE, None] + [0, 0.5]) % 1
        # A planted foot falls back steadily under the body for half the stride, and then swings ahead.
        swing = np.where(phase < 0.5, 1 - 4 * phase, np.cos(2 * np.pi * phase))
        reach = (
            stride_of(height, speed)
            / 4
            * (1 - self._height / (_HIP * height))
            * np.minimum(speed / _FULL_SWING, 1)
        )
        ahead = np.where(states[..., _SITS, None], _SEATED_FEET, swing * reach)
        aside = _HALF_STANCE * states[..., _WIDTH, None] * np.array([1, -1])
        forward, left = (unit_vectors(states[..., _FACING, None] + turn) for turn in (0, np.pi / 2))
        return states[..., None, :2] + ahead[..., None] * forward + aside[..., None] * left
