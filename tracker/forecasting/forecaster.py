"""Forecasts of the rows of a table, each from its past alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.seeds import check_seed, stream
from sim.dynamics.model import MotionModel
from sim.formats.trajectories.table import MAX_ROWS
from sim.world.site import Site
from sim.world.walls import Walls
from tracker.forecasting.guess import Guess
from tracker.forecasting.pasts import Pasts
from tracker.forecasting.rollout import Rollout, between
from tracker.forecasting.spread import Spread
from tracker.scene.destinations import Destinations
from tracker.scene.exits import Exits

MAX_HORIZON, MAX_SAMPLES = 120.0, 1000  # s, and draws.
_LEADS = 12  # Times ahead that are modelled. Others are interpolated.
_FIRST_HISTORY = 200  # Rows, before anything is learned from a table's own past.
MOST_HISTORY = 400_000  # The latest rows.
_GONE = 1.0  # Someone with no row for so long, or for two intervals, has left, s.
_CHUNK = 2000  # Forecasts.


@dataclass(frozen=True)
class Forecasts:
    """Where people will be, and by which exit they will leave.

    Attributes:
        paths: The columns id, origin, time, x, y and sample, in metres and seconds. `origin` is the time of
            the last row used. Sample 0 is the best guess, and the others are draws.
        exits: The columns id, origin, exit, probability, and the exit's x and y.
    """

    paths: pd.DataFrame
    exits: pd.DataFrame


@dataclass(frozen=True)
class Request:
    site: Site | None = None
    horizon: float = 4.8  # s
    samples: int = 20
    seen: float = math.inf  # How far a forecast looks back, s.
    motion: MotionModel | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_seed(self.seed)
        if not 0 < self.horizon <= MAX_HORIZON:
            raise InputError(
                f"--horizon: {self.horizon:g} is out of range. Give up to {MAX_HORIZON:g} seconds."
            )
        if not 0 <= self.samples <= MAX_SAMPLES:
            raise InputError(f"--samples: {self.samples} is out of range. Give 0 to {MAX_SAMPLES:,}.")
        if not self.seen > 0:
            raise InputError(f"--seen: {self.seen:g} is not a length of time. Give seconds, above 0.")

    def times_ahead(self, interval: float) -> Array:
        return interval * np.arange(1, max(1, int(self.horizon / interval + 0.01)) + 1)

    def check_size(self, forecasts: int, interval: float) -> None:
        if (rows := forecasts * (1 + self.samples) * max(1, self.horizon / interval)) > MAX_ROWS:
            raise InputError(
                f"The forecasts would have {rows:,.0f} rows, over the limit of {MAX_ROWS:,}. "
                "Raise --every, or lower --samples or --horizon."
            )


class Forecaster:
    def __init__(self, history: Pasts, request: Request, interval: float) -> None:
        """Learn a place from its `history`, for forecasts with a row at every `interval`, s."""
        self._request, self._ahead, site = request, request.times_ahead(interval), request.site
        self._leads = leads = np.linspace(0, self._ahead[-1], min(len(self._ahead), _LEADS) + 1)[1:]
        self.destinations = destinations_of(history, site)
        # People walk out over the floor's edge, but not through what stands on it.
        solids = site.solid_floor() if site else shapely.Polygon()
        walls = Walls(None if solids.is_empty else solids.envelope.buffer(1e4, 1).difference(solids))
        self._rollout = request.motion and Rollout(request.motion, self.destinations, leads, walls)
        if not self._rollout:
            self._guess = Guess(history, self.destinations, leads)
            self._spread = Spread(history, self._guess, leads, walls)

    def parts(self, pasts: Pasts, rows: Array) -> Iterator[Forecasts]:
        """The forecasts from some rows that are in order of time. There is at least one part."""
        for own in np.split(rows, np.searchsorted(times := pasts.times[rows], times[_CHUNK::_CHUNK])):
            moves = np.pad(self._moves(pasts, own), ((0, 0), (0, 0), (1, 0)))
            places = pasts.places[own, None, None] + between(moves, np.append(0, self._leads), self._ahead)
            who, sample, step = np.indices(places.shape).reshape(3, -1)
            ids, origins, places = pasts.ids[own], pasts.times[own], places.ravel().round(4)
            paths = {"id": ids[who], "origin": origins[who], "time": origins[who] + self._ahead[step]}
            paths |= {"x": places.real, "y": places.imag, "sample": sample}
            shares, exits = self.destinations.of(pasts.sightings(own)), self.destinations.exits
            who, which = np.indices(shares.shape).reshape(2, -1)
            x, y = shapely.get_coordinates(shapely.centroid(exits.areas))[which].round(3).T
            ways = {"id": ids[who], "origin": origins[who], "exit": np.array(exits.names, object)[which]}
            ways |= {"probability": shares.ravel(), "x": x, "y": y}
            yield Forecasts(pd.DataFrame(paths), pd.DataFrame(ways))

    def _moves(self, pasts: Pasts, rows: Array) -> Array:
        count, times = self._request.samples, pasts.times[rows]
        if not len(rows):
            return np.zeros((0, 1 + count, len(self._leads)), complex)
        # Keyed by the moment, so that no forecast depends on which others are made.
        if self._rollout:
            moments = np.split(rows, np.flatnonzero(np.diff(times)) + 1)
            keyed = ((own, stream(self._request.seed, f"{pasts.times[own[0]]:.3f}")) for own in moments)
            return np.vstack([self._rollout.of(pasts, own, count, rng) for own, rng in keyed])
        names = zip(pasts.ids[rows], times, strict=True)
        generators = [stream(self._request.seed, f"{person} {time:.3f}") for person, time in names]
        return self._spread.around(pasts, rows, self._guess.of(pasts, rows), count, generators)


def destinations_of(history: Pasts, site: Site | None) -> Destinations:
    """From the paths that have ended. Those cut by the first or last moment say nothing of the exits."""
    margin, steps, times = max(_GONE, 2 * history.interval), history.each_step(), history.times
    has_ended = times + history.left < times.max(initial=-np.inf) - margin
    is_end = (history.is_first & (times > times.min(initial=np.inf) + margin)) | (
        has_ended & (history.left == 0)
    )
    exits = Exits.of(site, history.places[is_end], history.places[steps])
    rows = np.union1d(steps, history.lasts)
    rows = rows[has_ended[rows] & (history.ages[rows] > 0)]
    return Destinations(exits, history.sightings(rows), history.walks[rows])


def history_of(table: pd.DataFrame, interval: float, request: Request) -> Pasts:
    return Pasts(table.sort_values("time", kind="stable").tail(MOST_HISTORY), interval, request.seen)


def rows_learned(count: Array | int) -> Array:
    """How many of a table's own first `count` rows are learned from. It doubles, so learning is rare."""
    doublings = np.floor(np.log2(np.maximum(count, 1) / _FIRST_HISTORY))
    learned = np.where(doublings < 0, 0, _FIRST_HISTORY * 2**doublings)
    return np.maximum(learned, count - np.mod(count, MOST_HISTORY)).astype(int)


def forecasts_of(
    table: pd.DataFrame, interval: float, request: Request, history: Pasts | None, every: float | None
) -> tuple[int, Iterator[Forecasts]]:
    """How many forecasts there are, and their parts: from each path's last row, or `every` few seconds.

    With no `history`, each learns from the rows before it.
    """
    pasts = Pasts(table, interval, request.seen)
    rows = _origins(pasts, every)
    rows = rows[pasts.ages[rows] >= np.nan_to_num(request.seen, posinf=0) - interval / 2]
    rows = rows[np.argsort(pasts.times[rows], kind="stable")]
    request.check_size(len(rows), interval)
    if history is not None:
        return len(rows), Forecaster(history, request, interval).parts(pasts, rows)
    ordered = table.sort_values(["time", "id"])
    learned = rows_learned(np.searchsorted(ordered["time"], pasts.times[rows], "right"))
    parts = (
        part
        for count in (np.unique(learned) if len(rows) else [0])
        for part in Forecaster(history_of(ordered.iloc[:count], interval, request), request, interval).parts(
            pasts, rows[learned == count]
        )
    )
    return len(rows), parts


def _origins(pasts: Pasts, every: float | None) -> Array:
    if every is None or not len(pasts):
        return np.flatnonzero(np.append(np.diff(pasts.ids) != 0, True)[: len(pasts)])
    # The first row of each person at or after each of the regular times.
    periods = np.floor((pasts.times - pasts.times.min() + pasts.interval / 2) / every)
    return np.flatnonzero((np.diff(periods, prepend=0) != 0) & ~pasts.is_first)
