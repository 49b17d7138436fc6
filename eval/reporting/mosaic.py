"""The views of all the sensors in one picture, each at its own latest frame."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eval.reporting.views.labels import label
from eval.reporting.views.registry import view_of
from eval.reporting.views.view import Notes, Scene
from sim.common.kernels import Array
from sim.formats.measurements import Clock
from sim.formats.source import Source
from sim.formats.timing import INSTANT, longest_silence
from sim.formats.trajectories.resampling import longest_gap_of, resampled, sampling_interval
from sim.formats.trajectories.table import Trajectories
from sim.world.site import Site

_WIDTH, _LEAST_TILE = 1440, 480  # Pixels.
_TRAIL = 1.5  # s
_BEYOND = 1.5  # m
_BLACK = (0, 0, 0)


class Mosaic:
    def __init__(
        self,
        sources: Sequence[Source],
        site: Site,
        tracks: Trajectories,
        missed: Trajectories,
        notes: Notes,
        times: Array,
    ) -> None:
        """`tracks` have a column `false`. `missed` are the true rows that have no track.

        Only the frames that are needed at the `times` are read.
        """
        columns = 1 if len(sources) < 3 else math.ceil(math.sqrt(len(sources) / 2))
        scene = Scene(site, notes, max(_WIDTH // columns, _LEAST_TILE))
        self._tiles = [_Tile(source, scene, tracks, missed, times, len(sources) > 1) for source in sources]
        self._corners, top, width = [], 0, max(tile.view.shape[1] for tile in self._tiles)
        for first in range(0, len(sources), columns):
            row = self._tiles[first : first + columns]
            self._corners += [(top, position * width) for position in range(len(row))]
            top += max(tile.view.shape[0] for tile in row)
        self.shape = top, columns * width
        self.captions = list(dict.fromkeys(tile.view.caption for tile in self._tiles))

    def at(self, time: float) -> Array:
        """Times never decrease from call to call."""
        if len(self._tiles) == 1:
            return self._tiles[0].at(time)
        image = np.zeros((*self.shape, 3), np.uint8)
        for tile, (top, left) in zip(self._tiles, self._corners, strict=True):
            height, width = tile.view.shape
            image[top : top + height, left : left + width] = tile.at(time)
        return image


class _Tile:
    def __init__(
        self,
        source: Source,
        scene: Scene,
        tracks: Trajectories,
        missed: Trajectories,
        times: Array,
        is_named: bool,
    ) -> None:
        self._source, self.view, clock = source, view_of(source, scene), Clock.of(source)
        self._tracks, self._missed = (_near(source, _on(clock, rows)) for rows in (tracks, missed))
        self._positions = self._tracks[["time", "id", "x", "y"]].to_numpy(float)
        self._title = f"{source.name}: " * is_named
        latest = np.searchsorted(clock.times, times + INSTANT, side="right") - 1
        self._frames = source.frames(clock.numbers[latest[latest >= 0]].tolist())
        self._next = next(self._frames, None)
        self._image, self._time = np.zeros((*self.view.shape, 3), np.uint8), -math.inf

    def at(self, time: float) -> Array:
        frame = None
        while self._next and self._next.time <= time + INSTANT:
            frame, self._next = self._next, next(self._frames, None)
        if frame:
            now, (first, last) = (
                _at(self._tracks, frame.time),
                np.searchsorted(self._positions[:, 0], [frame.time - _TRAIL, frame.time + INSTANT]),
            )
            recent = self._positions[first:last]
            trails = {person: recent[recent[:, 1] == person, 2:] for person in now["id"].tolist()}
            self._image = self.view.draw(frame, now, trails, _at(self._missed, frame.time))
            self._time = frame.time
            self._stamp(self._image, f"{frame.time:.2f} s, frame {frame.number}")
        if time - self._time <= longest_silence(1 / self._source.frame_rate):
            return self._image
        self._stamp(dimmed := self._image // 4, "no frames now".ljust(30))
        return dimmed

    def _stamp(self, image: Array, text: str) -> None:
        label(image, self._title + text, (8, image.shape[0] - 8), _BLACK)


def _on(clock: Clock, rows: Trajectories) -> pd.DataFrame:
    if rows.table.empty:
        return rows.table
    reach = 0.499 * min(sampling_interval(rows) or math.inf, 1 / (rows.frame_rate or clock.frame_rate))
    return resampled(rows.table, clock.numbers, clock.times, longest_gap=longest_gap_of(rows), reach=reach)


def _near(source: Source, table: pd.DataFrame) -> pd.DataFrame:
    """A camera need not draw those who are far out of its view."""
    if not (camera := getattr(source, "camera", None)):
        return table
    return table[
        camera.sees(np.column_stack([table[["x", "y"]].to_numpy(float), np.ones(len(table))]), _BEYOND)
    ]


def _at(table: pd.DataFrame, time: float) -> pd.DataFrame:
    return table.iloc[slice(*np.searchsorted(table["time"].to_numpy(), [time - INSTANT, time + INSTANT]))]
