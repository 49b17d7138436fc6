"""How a sensor is doing, as far as that can be told without truth."""

import math
from dataclasses import astuple
from typing import Any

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
        self._knocks: list[tuple[float, float, str]] = []  # The time, the degrees, and whose it was.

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
        self._knocks.append((self.now, degrees, whose))
        self.estimates["knock_deg"] = round(degrees, 4)
        if (count := len(self._knocks)) <= _MOST_KNOCKS:
            self.corrections[f"knock {count}"] = f"a knock{whose} of {degrees:.2f}° at {self.moment}"
        else:
            self.faults["loose"] = f"It was knocked {count} times. Its mount may be loose."

    def note_pose(self, camera: Camera) -> None:
        del self._poses[_MOST_POSES:]
        x, y, z = (tuple(row) for row in camera.axes.tolist())
        self._poses.append(TimedPose(self.now, camera.position, (x, y, z)))

    def during(self, begin: float, stop: float) -> dict[str, Any]:
        """What it found between two times, s, as plain data for `extend`."""
        return {
            "start": self.start,
            "corrections": {
                key: text for key, text in self.corrections.items() if not key.startswith("knock")
            },
            "faults": self.faults,
            "estimates": {key: float(value) for key, value in self.estimates.items() if key != "knock_deg"},
            "knocks": [one for one in self._knocks if begin <= one[0] < stop],
            "series": {
                name: [one for one in own.points() if begin <= one[0] < stop]
                for name, own in self.series.items()
            },
            "poses": [(max(one.time, begin), *astuple(one)[1:]) for one in self._poses if one.time < stop],
        }

    def extend(self, later: dict[str, Any]) -> None:
        """Add what was found in the next part of a recording."""
        self.start = self.start or later["start"]
        self.corrections |= later["corrections"]
        self.faults = later["faults"] | self.faults
        self.estimates |= later["estimates"]
        for time, degrees, whose in later["knocks"]:
            self.now = time
            self.note_knock(degrees, whose)
        for name, points in later["series"].items():
            for time, value in points:
                self.note(time, **{name: value})
        for time, place, (x, y, z) in later["poses"]:
            self._poses.append(TimedPose(time, tuple(place), (tuple(x), tuple(y), tuple(z))))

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
