"""Running a tracker over a recording: the core over its sources, or a whole tracker over one of them."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple
from itertools import dropwhile
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sim.common.progress import with_progress
from sim.formats.measurements import Clock, merged
from sim.formats.timing import INSTANT
from sim.formats.trajectories.resampling import resampled
from tracker.core.health import Health
from tracker.core.tally import Untracked
from tracker.fusion import Fusion, Observed, plan_of
from tracker.interface import TRACK_COLUMNS, RevisingTracker
from tracker.multiview.tracker import MultiviewTracker
from tracker.registry import KINDS, Request

log = logging.getLogger("crowdtwin")

_BATCH = 50  # Frames of the joint filter that are written at a time, online.


class Driver(Protocol):
    name: str
    clock: Clock
    health: dict[str, Health]

    @property
    def stopped(self) -> dict[str, float]:
        """The last time of each sensor that was silent at the end, s."""

    @property
    def untracked(self) -> Untracked: ...

    def tables(self, progress: bool) -> Iterator[pd.DataFrame]:
        """The table of tracks in one or more parts, as its rows become final."""


class FusedDriver:
    def __init__(
        self,
        sources: Sequence[Any],
        clock: Clock,
        request: Request,
        *,
        is_bare: bool = False,
        uses_site: bool = True,
        start: float = -math.inf,
    ) -> None:
        """A bare file of detections has no tracking area, and no rows in the frames that `every` skips.

        Frames before `start`, s, only show the sensors' checks how things were at first.
        """
        self._start = start
        self.name, self.clock, self._sources = sources[0].name, clock, sources
        self._every, self._fills_in = request.settings.every, not is_bare
        site, area = plan_of(sources) if uses_site else (None, None)
        sensors = {source.name: source for source in sources}
        self.fusion = Fusion(
            sensors, request.settings, site, None if is_bare else area, seed=request.seed, lag=request.lag
        )
        self.health = self.fusion.health
        self.watch: Callable[[Observed], None] | None = None  # Is shown each observation.
        if request.settings.checks.enabled:
            self._sources = [KINDS[one.kind].checked(one, request, self.health[one.name]) for one in sources]
        if not request.is_causal:
            self.fusion.learn_from({source.name: source for source in self._sources})

    @property
    def stopped(self) -> dict[str, float]:
        return self.fusion.stopped

    @property
    def untracked(self) -> Untracked:
        return self.fusion.untracked()

    def tables(self, progress: bool) -> Iterator[pd.DataFrame]:
        fusion, clock = self.fusion, self.clock
        observations = fusion.observed(merged(self._sources, self._every))
        observations = dropwhile(lambda one: one.time < self._start, observations)
        pending = next(observations, None)
        for index in with_progress(range(clock.frame_count), "Tracking", clock.frame_count, show=progress):
            frame, time = int(clock.numbers[index]), float(clock.times[index])
            if index % self._every:
                if self._fills_in:
                    fusion.skip_frame(frame, time)
                continue
            while pending and pending.time <= time + INSTANT:
                if self.watch:
                    self.watch(pending)
                fusion.absorb(pending)
                pending = next(observations, None)
            if (rows := fusion.close_frame(frame, time)) is not None:
                yield rows
        yield fusion.remaining()


class WholeDriver:
    """For a tracker that takes the core's place. Offline, rows are drawn across lost frames."""

    def __init__(self, tracker: Any, source: Any, request: Request) -> None:
        self.tracker, self.name, self.clock, self._source = tracker, source.name, Clock.of(source), source
        self._every, self._online = request.settings.every, request.is_causal
        self.stopped: dict[str, float] = {}
        self.untracked = Untracked()
        self.health = {self.name: tracker.health if isinstance(tracker, MultiviewTracker) else Health()}
        if 0 < request.lag < math.inf:
            log.warning("The tracker of %s has no smoothing with a lag, so its rows are online.", self.name)

    def tables(self, progress: bool) -> Iterator[pd.DataFrame]:
        tracker, source, every = self.tracker, self._source, self._every
        numbers, health, before = source.numbers[::every], self.health[self.name], -math.inf
        revises, rows = isinstance(tracker, RevisingTracker) and not self._online, []
        streams = self._online and isinstance(tracker, MultiviewTracker)
        for frame in with_progress(source.frames(numbers), "Tracking", len(numbers), show=progress):
            people = tracker.update(frame)
            health.note_frame(frame.time, before)
            health.note(people=len(people))
            before = frame.time
            if streams and frame.number % (_BATCH * every) == 0:
                yield tracker.take_running_paths()
            elif not (revises or streams):
                rows += [(frame.number, frame.time, *astuple(person)) for person in people]
        table = tracker.take_running_paths() if streams else tracker.paths() if revises else _table_of(rows)
        bridges = [table]
        for lost in (
            () if self._online else _runs(np.intersect1d(list(source.lost), numbers).astype(int), every)
        ):
            ends = table[table["frame"].isin((lost[0] - every, lost[-1] + every))]
            bridges.append(resampled(ends, lost, source.time_of(lost), longest_gap=np.inf, reach=0))
        table = pd.concat([rows for rows in bridges if len(rows)] or [table])
        yield table.drop_duplicates(["frame", "id"]).sort_values(["frame", "id"], ignore_index=True)


def side_by_side(drivers: Sequence[Driver], clock: Clock, progress: bool) -> pd.DataFrame:
    """The tracks of several trackers, on one clock. Each has ids of its own."""
    tables = []
    for index, driver in enumerate(drivers):
        parts = list(driver.tables(progress))
        table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        if not driver.clock.is_part_of(clock) and len(table):
            gap = 1.5 * max(
                1 / driver.clock.frame_rate, np.nan_to_num(table.groupby("id")["time"].diff().median())
            )
            table = resampled(table, clock.numbers, clock.times, longest_gap=gap, reach=INSTANT)
        # Interleaved, so that an id does not depend on how many people the others find later.
        ids = (table["id"] - 1) * len(drivers) + index + 1
        tables.append(table.assign(id=ids, sensor=table.get("sensor", driver.name)))
    whole = pd.concat([table for table in tables if len(table)] or tables)
    return whole.sort_values(["frame", "id"], ignore_index=True)


def _table_of(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    """It has a class only if the tracker gave one."""
    table = pd.DataFrame(rows, columns=[*TRACK_COLUMNS, "class"])
    return table if table["class"].astype(bool).any() else table.drop(columns="class")


def _runs(numbers: Any, step: int) -> list[Any]:
    return [run for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > step) + 1) if len(run)]
