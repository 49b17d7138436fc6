"""Holds the core's estimates back for a while, and gives them out improved by what came after.

A track then starts where it was first found and ends where it was last seen, and its gaps are filled in.
With a finite lag, only the last seconds are kept.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import count

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from tracker.core.core import Core
from tracker.core.coverage import within
from tracker.core.estimates import (
    EXISTENCE,
    ID,
    LABEL,
    PERSON,
    POSITION,
    STRONG,
    TIME,
    VISIBLE,
    Estimates,
    verdicts,
)
from tracker.settings.life_cycle import LifeCycleSettings
from tracker.smoothing.cutting import relinked
from tracker.smoothing.paths import smoothed
from tracker.smoothing.table import Layout

_CONTEXT = 3.0  # So much of each person's final rows still steadies their path, s.
_BATCH = 1 / 4  # Of the lag. Rows become final so many at a time, since each pass has a fixed cost.
_LEAST_ACCELERATION = 0.25  # Less would round off the rare sharp turn, m/s^1.5.
_GLIMPSE = 5  # Sightings.
_POSSIBLE = 0.15  # A glimpse that is less likely a person is not linked.
_INSTANT = 1e-6  # s


class Smoother:
    def __init__(self, lag: float, settings: LifeCycleSettings, core: Core, layout: Layout) -> None:
        """`lag` is the longest that a row waits, s. If it is infinite, all wait for `remaining`."""
        self._lag, self._settings, self._core, self._layout = lag, settings, core, layout
        self._held: list[Array] = [layout.no_rows]
        self._final = layout.no_rows  # With the ids that they were given, in order of id and time.
        self._given: set[float] = set()  # The core's ids that are taken.
        self._frames: list[int] = []
        self._times: list[float] = []
        self._added = self._final_until = -math.inf
        self._strong = 0.0  # In the final rows.
        self.strong = 0.0  # The strong detections in all the rows given out.

    def add(self, estimates: Estimates) -> pd.DataFrame | None:
        """Take in a frame, and return the rows that are final now, if there are any due."""
        interval, self._added = estimates.time - self._added if self._times else 0.0, estimates.time
        self.skip(estimates.frame, estimates.time)
        self._held.append(estimates.rows)
        oldest = self._times[bisect_right(self._times, self._final_until)]
        if estimates.time + interval - oldest <= self._lag + _INSTANT:
            return None
        until = max(oldest, estimates.time - (1 - _BATCH) * self._lag)
        seen, paths = self._people(self._core.ids, estimates.rows[estimates.is_shown, LABEL])
        table = self._table(paths, until)
        self._forget(seen[seen[:, TIME] <= until], until)
        return table

    def skip(self, frame: int, time: float) -> None:
        """Note a frame that has no estimates, so that paths are drawn through it."""
        self._frames.append(frame)
        self._times.append(time)

    def remaining(self) -> pd.DataFrame:
        """The rows that are not final, as they would be if the recording ended here."""
        return self._table(self._people(count(self._core.ids.last + 1), np.empty(0))[1], math.inf)

    def _people(self, spare_ids: Iterator[int], open_labels: Array) -> tuple[Array, Array]:
        """The rows of people that a sensor saw, and their whole paths, both in order of id and time."""
        settings, core, held = self._settings, self._core, np.concatenate(self._held)
        self._held = [held := held[np.argsort(held[:, LABEL], kind="stable")]]
        if settings.smoothing is None and not settings.relink:
            rows = held[np.isin(held[:, LABEL], held[held[:, ID] > 0, LABEL])]
        elif len(rows := held[held[:, VISIBLE] > 0]):
            rows[:, EXISTENCE], rows[:, PERSON] = verdicts(rows)
            # A glimpse is too little to tell an object by, so it waits for the verdict on its whole path.
            sizes = np.unique(rows[:, LABEL], return_counts=True)[1]
            is_doubtful = np.repeat(sizes < _GLIMPSE, sizes) & (rows[:, PERSON] > _POSSIBLE) & settings.relink
            rows = rows[
                ((rows[:, PERSON] > 0.5) | is_doubtful)
                & (settings.relink | (rows[:, EXISTENCE] > settings.report))
            ]
        order = np.argsort((rows := np.vstack([self._final, rows]))[:, LABEL], kind="stable")
        rows, is_final = rows[order], order < len(self._final)
        people, links, walking = rows[:, LABEL], np.ones(len(rows)), core.scene.walking
        if settings.relink and len(rows):
            known = walking if self._lag < math.inf else None
            people, rows[:, EXISTENCE], links, walking = relinked(
                rows,
                is_final,
                core.frames.interval,
                settings.longest_gap,
                known,
                core.coverage.passing_odds,
                walking.bearings,
            )
            rows[:, PERSON] = pd.Series(rows[:, PERSON]).groupby(people).transform("mean")
            people[(rows[:, PERSON] <= 0.5) & ~np.isin(people, people[is_final])] = -1
        order = np.lexsort((rows[:, TIME], people))[np.count_nonzero(people < 0) :]
        rows, links = rows[order], links[order]
        rows[:, ID] = self._ids(rows, people[order], is_final[order], spare_ids)
        if settings.smoothing is None or not len(rows):
            return rows, rows
        learned = max(walking.acceleration, _LEAST_ACCELERATION)
        acceleration = learned if settings.smoothing == "learned" else settings.smoothing
        paths = smoothed(rows, links, np.array([self._frames, self._times]), acceleration, core.model_set)
        # Those who are hidden now may yet be seen again, so the filter's estimates go on for them.
        lasts = rows[np.diff(rows[:, ID], append=np.nan) != 0]
        for last in lasts[np.isin(lasts[:, LABEL], open_labels)]:
            later = held[(held[:, LABEL] == last[LABEL]) & (held[:, TIME] > last[TIME])]
            if not later[:, VISIBLE].any():
                later[:, ID] = last[ID]
                paths = np.vstack([paths, later])
        return rows, paths[np.argsort(paths[:, ID], kind="stable")]

    def _ids(self, rows: Array, people: Array, is_final: Array, spare_ids: Iterator[int]) -> Array:
        """A person keeps the id under which they began, unless someone earlier has it."""
        firsts = np.flatnonzero(np.diff(people, prepend=np.nan) != 0)
        wanted = pd.Series(rows[:, ID]).replace(0, np.nan).groupby(people).first().fillna(0).to_numpy().copy()
        taken = self._given | {0.0}
        for person in np.argsort(rows[firsts, TIME], kind="stable").tolist():
            if not is_final[firsts[person]] and wanted[person] in taken:
                wanted[person] = next(spare_ids)
            taken.add(wanted[person])
        return np.repeat(wanted, np.diff(firsts, append=len(rows)))

    def _table(self, paths: Array, until: float) -> pd.DataFrame:
        coverage, is_due = (
            self._core.coverage,
            (paths[:, TIME] > self._final_until) & (paths[:, TIME] <= until),
        )
        self.strong = self._strong + paths[is_due, STRONG].sum()
        # The margin round the area is for those who are on their way in or out.
        is_near = within(coverage.reported, paths[:, POSITION])
        visits = ((np.diff(paths[:, ID], prepend=0) != 0) | ~is_near).cumsum()
        is_due &= is_near & np.isin(visits, visits[within(coverage.area, paths[:, POSITION])])
        return self._layout.table(paths, is_due)

    def _forget(self, final: Array, until: float) -> None:
        """Each person's final rows take the label of the latest, so that the filter's own link leads on."""
        self._final_until, self._strong = until, self.strong
        self._held = [held := self._held[0][self._held[0][:, TIME] > until]]
        lasts = np.flatnonzero(np.diff(final[:, ID], append=np.nan) != 0)
        sizes, is_latest = np.diff(lasts, prepend=-1), np.zeros(len(lasts), bool)
        by_time = np.argsort(-final[lasts, TIME], kind="stable")
        is_latest[by_time[np.unique(final[lasts[by_time], LABEL], return_index=True)[1]]] = True
        ends = np.repeat(final[lasts, TIME], sizes)
        final[:, LABEL] = np.repeat(np.where(is_latest, final[lasts, LABEL], -final[lasts, ID]), sizes)
        self._final = final[(final[:, TIME] > ends - _CONTEXT) & (ends > until - self._settings.longest_gap)]
        self._given = (self._given | set(final[:, ID])) & {
            *self._final[:, ID],
            *held[:, ID],
            *(one.id for one in self._core.tracks),
        }
        old = min(bisect_left(self._times, self._final[:, TIME].min(initial=until)), len(self._times) - 1)
        del self._frames[:old], self._times[:old]
