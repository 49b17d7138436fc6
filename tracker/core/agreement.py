"""Whether sensors that see the same floor put people in the same places."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sim.common.kernels import Array
from tracker.core.coverage import VIEW_MARGIN
from tracker.core.health import Health
from tracker.core.sensor_model import Evidence, SensorModel
from tracker.core.tracks import VELOCITY, Track, estimates_of

_TICK = 0.3  # Each sensor's first frame in so long a time is compared, s.
_REACH = 2.0  # Between two sensors' positions of one person, m.
_BODY = 0.07  # Each kind of sensor finds another middle of a body, m.
_PLAIN = 0.3  # The least visible fraction that places someone well.
_CENTRE = 0.9  # Its height, m.
_FEWEST_TICKS, _ENOUGH, _REMEMBERED = 10, 40, 500  # With fewer pairs than enough, it must be clearer.
_PASSING = 60.0  # A briefer disagreement is forgotten, since a sensor may have been learning its errors, s.
_APART = 2.5  # The median χ² of a disagreement. Errors as stated give 1.4.


class _Sample(NamedTuple):
    tick: int
    positions: Array  # (n, 2), carried back to the start of the tick.
    covariances: Array


class Agreement:
    def __init__(self, models: Mapping[str, SensorModel], health: Mapping[str, Health]) -> None:
        self._models, self._health = models, health
        self._samples: dict[str, _Sample] = {}
        self._misses: dict[tuple[str, str], deque[tuple[float, ...]]] = {}  # Tick, offset and χ².
        self._worst: dict[tuple[str, str], float] = {}  # The pairs that have disagreed, and by how much, m.
        self._began: dict[tuple[str, str], float] = {}
        self.gaps: dict[tuple[str, str], float] = {}  # The same for those that disagree now.

    def look(self, sensor: str, time: float, tracks: Sequence[Track], evidence: Evidence) -> None:
        tick = math.floor(time / _TICK)
        if not tracks or (sensor in self._samples and self._samples[sensor].tick == tick):
            return
        positions, covariances = evidence.positions, evidence.covariances
        kept = (evidence.visible > _PLAIN) & [track.id > 0 and not track.is_thing for track in tracks]
        positions = positions - estimates_of(tracks)[:, VELOCITY] * (time - tick * _TICK)
        self._samples[sensor] = _Sample(tick, positions[kept], covariances[kept] + _BODY**2 * np.eye(2))
        for other, sample in self._samples.items():
            if other != sensor and sample.tick == tick:
                self._compare((min(sensor, other), max(sensor, other)), time)

    def _compare(self, pair: tuple[str, str], time: float) -> None:
        first, second = (self._samples[name] for name in pair)
        distances = np.linalg.norm(first.positions[:, None] - second.positions, axis=2)
        if not (distances < _REACH).any():
            return
        rows, columns = np.arange(len(distances)), distances.argmin(axis=1)
        kept = (distances.argmin(axis=0)[columns] == rows) & (distances[rows, columns] < _REACH)
        for name, seen in zip(pair, (second.positions[columns], first.positions), strict=True):
            kept &= (
                self._models[name].margin(np.column_stack([seen, np.full(len(seen), _CENTRE)])) > -VIEW_MARGIN
            )
        if not kept.any():
            return
        rows, columns = rows[kept], columns[kept]
        offsets = first.positions[rows] - second.positions[columns]
        joint = np.linalg.inv(first.covariances[rows] + second.covariances[columns])
        squares = np.einsum("ni,nij,nj->n", offsets, joint, offsets)
        misses = self._misses.setdefault(pair, deque(maxlen=_REMEMBERED))
        misses.extend(zip([first.tick] * len(rows), *offsets.T, squares, strict=True))
        for name in pair:
            self._health[name].note(time, disagreement=np.median(distances[rows, columns]))
        ticks, x, y, squares = np.array(misses).T
        # A sensor's learned noise takes in part of a steady offset, so that is tested against its own spread.
        steady = sum(np.median(own) ** 2 / (np.var(own) + 2 * _BODY**2) for own in (x, y))
        square = max(np.median(squares), steady)
        if len(set(ticks)) >= _FEWEST_TICKS and square > _APART * max(1, _ENOUGH / len(ticks)):
            self.gaps[pair] = self._worst[pair] = float(np.median(np.hypot(x, y)))
            self._began.setdefault(pair, time)
            self._blame()
        elif self.gaps.pop(pair, None) is not None and time - self._began[pair] < _PASSING:
            del self._worst[pair], self._began[pair]
            self._blame()

    def _blame(self) -> None:
        """Whichever sensor disagrees with the most others is the likeliest to be wrong."""
        left = dict(self._worst)
        for health in self._health.values():
            health.faults.pop("disagreement", None)
        while left:
            sensor = max(reversed(list(self._models)), key=lambda name: sum(name in pair for pair in left))
            own = {pair[pair[0] == sensor]: left.pop(pair) for pair in list(left) if sensor in pair}
            self._health[sensor].faults["disagreement"] = (
                f"It disagrees with {', '.join(own)} by {max(own.values()):.2f} m about where people are, so "
                "a pose or a clock is wrong. `crowdtwin calibrate` can estimate them."
            )
