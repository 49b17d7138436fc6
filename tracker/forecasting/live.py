"""Forecasts from a stream of rows, in bounded memory."""

from collections import deque
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.trajectories.resampling import sampling_interval
from sim.formats.trajectories.table import Trajectories
from sim.world.site import Site
from tracker.forecasting.forecaster import (
    MOST_HISTORY,
    Forecaster,
    Forecasts,
    Request,
    history_of,
    rows_learned,
)
from tracker.forecasting.pasts import Pasts

_LONGEST_STAY = 120.0  # Someone's origin is looked for so far back, s.


class LiveForecasts:
    def __init__(self, site: Site | None, seed: int) -> None:
        self._site, self._seed, self._frames = site, seed, deque[Array]()
        self._latest, self._kept, self._added = np.empty((0, 4)), 0, 0
        self._fitted: tuple[Any, Trajectories | None, Forecaster] | None = None

    def add(self, rows: Array) -> None:
        """A frame's rows of time, id, x and y."""
        self._latest, self._kept, self._added = rows, self._kept + len(rows), self._added + len(rows)
        if len(rows):
            self._frames.append(rows)
        while self._kept > MOST_HISTORY and len(self._frames) > 1:
            self._kept -= len(self._frames.popleft())

    def latest(
        self, horizon: float, samples: int, history: Trajectories | None, interval: float
    ) -> Forecasts:
        """Of everyone in the last frame. Frames come at an `interval`, s."""
        request, learned = (
            Request(self._site, horizon, samples, seed=self._seed),
            int(rows_learned(self._added)),
        )
        request.check_size(len(self._latest), interval)
        key = horizon, samples, round(interval, 2), None if history else learned
        if not (self._fitted and self._fitted[0] == key and self._fitted[1] is history):
            table = (
                history.table
                if history
                else _table(self._frames).iloc[: learned - (self._added - self._kept)]
            )
            past = history_of(table, (history and sampling_interval(history)) or interval, request)
            self._fitted = key, history, Forecaster(past, request, interval)
        now = self._latest[:, 0].max() if len(self._latest) else np.inf
        recent = takewhile(lambda rows: rows[0, 0] > now - _LONGEST_STAY, reversed(self._frames))
        pasts = Pasts(_table(recent), interval)
        return next(self._fitted[2].parts(pasts, np.flatnonzero(pasts.times == now)))


def _table(frames: Any) -> pd.DataFrame:
    return pd.DataFrame(np.vstack([np.empty((0, 4)), *frames]), columns=["time", "id", "x", "y"])
