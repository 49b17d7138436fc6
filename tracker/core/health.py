"""How a sensor is doing, as far as that can be told without truth."""

import math

from sim.formats.health import HealthRecord, TimedPose
from sim.formats.wall_clock import EPOCH
from sim.world.camera import Camera

_MOST_BINS = 400
_FIRST_WIDTH = 1.0  # s
_MOST_KNOCKS, _MOST_POSES = 5, 200


class Series:
    """Means over bins of time. The bins widen as it grows, so its memory is bounded."""

    def __init__(self) -> None:
        self._bins: dict[int, list[float]] = {}  # Sums of times and of values, and their count.
        self._width = _FIRST_WIDTH

    def add(self, time: float, value: float, count: float = 1) -> None:
        sums = self._bins.setdefault(math.floor(time / self._width), [0.0, 0.0, 0.0])
        sums[:] = sums[0] + time * count, sums[1] + value * count, sums[2] + count
        if len(self._bins) > _MOST_BINS:
            narrow, self._bins, self._width = self._bins, {}, 2 * self._width
            for times, values, own in narrow.values():
                self.add(times / own, values / own, own)

    def points(self) -> list[tuple[float, float]]:
        return [
            (round(times / count, 3), round(values / count, 4))
            for _, (times, values, count) in sorted(self._bins.items())
        ]


class Health:
    """Of one sensor. A later finding replaces an earlier one under the same key."""

    def __init__(self) -> None:
        self.now = 0.0  # The time of the frame that is being observed, s.
        self.start = 0.0  # The time that people would call 0, s.
        self.corrections: dict[str, str] = {}  # Each is a phrase that follows "corrected".
        self.faults: dict[str, str] = {}  # Sentences on what could not be corrected.
        self.estimates: dict[str, float] = {}  # The corrections as numbers.
        self.series: dict[str, Series] = {}
        self._poses: list[TimedPose] = []
        self._knocks = 0

    def note(self, time: float | None = None, **readings: float) -> None:
        for name, value in readings.items():
            if math.isfinite(value):
                self.series.setdefault(name, Series()).add(self.now if time is None else time, float(value))

    def note_frame(self, time: float, before: float) -> None:
        """`before` is the time of the frame before, or minus infinity."""
        if before > -math.inf:
            self.note(time, interval=time - before)
        elif time > EPOCH:
            self.start = time
        self.now = time

    def note_knock(self, degrees: float, whose: str = "") -> None:
        self._knocks += 1
        self.estimates["knock_deg"] = round(degrees, 4)
        if self._knocks <= _MOST_KNOCKS:
            self.corrections[f"knock {self._knocks}"] = f"a knock{whose} of {degrees:.2f}° at {self.moment}"
        else:
            self.faults["loose"] = f"It was knocked {self._knocks} times. Its mount may be loose."

    def note_pose(self, camera: Camera) -> None:
        del self._poses[_MOST_POSES:]
        x, y, z = (tuple(row) for row in camera.axes.tolist())
        self._poses.append(TimedPose(self.now, camera.position, (x, y, z)))

    def record(self) -> HealthRecord:
        return HealthRecord(
            tuple(self.corrections.values()),
            tuple(self.faults.values()),
            dict(self.estimates),
            {name: series.points() for name, series in self.series.items()},
            tuple(self._poses),
        )

    @property
    def moment(self) -> str:
        return f"{self.now - self.start:.1f} s"
