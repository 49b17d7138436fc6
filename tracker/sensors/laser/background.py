"""What each beam shows when nobody is there.

A beam has several states. One is the farthest reading that it has held for a while, which may be none. The
others are nearer readings that come and go quickly, as at an edge, on glass or on dark cloth.
"""

import numpy as np

from sim.common.kernels import Array, kernel

FAR = 1e3  # Stands for no return, m.
_STATES = 3  # That flicker, for each beam.
_HELD, _HELD_NONE = 0.25, 0.8  # How long a farther reading must last, and how long no reading must, s.
_SAME = 0.08  # m
_MEMORY = 30.0  # s
_LEAST_RETURNS, _FLICKER = (
    2.5,
    0.04,
)  # A state flickers if it has come back so often, and in this share of scans.
_LONGEST_STEP = 4.0  # Of the background between two beams, within which no reading is trusted, m.
_NEIGHBOURS = 2  # Beams on each side, over which an edge wanders.


class BeamBackground:
    def __init__(self, shape: tuple[int, int], margin: float) -> None:
        """`shape` is (scanners, beams). A reading must be `margin` metres nearer than the background."""
        self.farthest, self._margin = np.zeros(shape), margin
        self._runs = np.zeros((3, *shape))  # The last reading; the least and the length of a farther run.
        self._states = np.zeros((2, *shape, _STATES))  # Their ranges, and how often each has come back.
        self._age = self._scans = 0.0

    def learn(self, ranges: Array, dt: float) -> None:
        """Follow the farthest state through scans (scans, scanners, beams) that last `dt` in all."""
        for scan in ranges:
            self._age += dt / len(ranges)
            _follow(scan, self.farthest, self._runs, self._margin, dt / len(ranges), self._age)

    def restart(self) -> None:
        """Before the same scans are given again."""
        self._runs[:] = 0

    def is_new(self, ranges: Array) -> Array:
        """Which readings are in front of the farthest state, and like no neighbour's."""
        return _is_new(ranges, self.farthest, self._margin)

    def flickers(self, ranges: Array, is_new: Array, may_learn: Array, dt: float) -> Array:
        """Which of the new readings are a state that flickers. Those that `may_learn` count towards one."""
        fade = np.exp(-dt / _MEMORY)
        self._states[1] *= fade
        self._scans = self._scans * fade + len(ranges)
        least = max(_LEAST_RETURNS, _FLICKER * self._scans)
        return _flickers(ranges, is_new, may_learn, self._runs[0], self._states, least)

    def absorb(self, ranges: Array, wanted: Array) -> None:
        """Make some readings the farthest state, until something farther is held again."""
        _, scanner, beam = np.nonzero(wanted)
        self.farthest[scanner, beam] = ranges[wanted]


@kernel
def _follow(scan: Array, farthest: Array, runs: Array, margin: float, dt: float, age: float) -> None:
    for s in range(scan.shape[0]):
        for b in range(scan.shape[1]):
            reading = scan[s, b] if scan[s, b] > 0 else FAR
            if not farthest[s, b] or (age < _HELD and farthest[s, b] == FAR):
                farthest[s, b] = reading
            if reading > farthest[s, b] + margin:
                runs[1, s, b] = min(runs[1, s, b], reading) if runs[2, s, b] else reading
                runs[2, s, b] += dt
                if runs[2, s, b] >= max(_HELD if runs[1, s, b] < FAR else _HELD_NONE, 1.5 * dt):
                    farthest[s, b], runs[2, s, b] = runs[1, s, b], 0
            else:
                runs[2, s, b] = 0
                if reading > farthest[s, b] - margin / 2:
                    farthest[s, b] += min(dt, 0.5) * (reading - farthest[s, b])


@kernel
def _is_new(ranges: Array, farthest: Array, margin: float) -> Array:
    found, beams = np.zeros(ranges.shape, np.bool_), ranges.shape[2]
    for scan in range(len(ranges)):
        for s in range(ranges.shape[1]):
            for b in range(beams):
                reading = ranges[scan, s, b]
                is_new = 0 < reading < farthest[s, b] - margin
                for other in range(max(0, b - _NEIGHBOURS), min(beams, b + _NEIGHBOURS + 1) if is_new else 0):
                    is_new &= abs(reading - farthest[s, other]) > margin
                    # A beam may give any range between its own and its neighbour's: on a wall that it grazes,
                    # or on an edge.
                    if abs(other - b) == 1 and farthest[s, b] - farthest[s, other] < _LONGEST_STEP:
                        is_new &= reading < farthest[s, other]
                found[scan, s, b] = is_new
    return found


@kernel
def _flickers(
    ranges: Array, is_new: Array, may_learn: Array, last: Array, states: Array, least: float
) -> Array:
    found = np.zeros(ranges.shape, np.bool_)
    for scan in range(len(ranges)):
        for s in range(ranges.shape[1]):
            for b in range(ranges.shape[2]):
                reading, before = ranges[scan, s, b], last[s, b]
                last[s, b] = reading
                if not is_new[scan, s, b]:
                    continue
                positions, returns = states[0, s, b], states[1, s, b]
                state = np.argmin(np.abs(positions - reading))
                is_known = abs(positions[state] - reading) < _SAME
                if may_learn[scan, s, b] and (before == 0 or before > reading + 2 * _SAME):
                    if not is_known:
                        state = np.argmin(returns)
                        positions[state], returns[state] = reading, 0
                    returns[state] += 1
                    positions[state] += (reading - positions[state]) / returns[state]
                found[scan, s, b] = is_known and returns[state] >= least
    return found
