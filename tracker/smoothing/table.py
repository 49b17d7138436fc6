"""From rows of numbers to the table of tracks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from tracker.adaptive.model_set import COLUMNS as MODE_COLUMNS
from tracker.adaptive.model_set import NAMES, SHARES
from tracker.core.estimates import COLUMNS, COV_XY, FRAME, HEIGHT, SEATED, SENSOR, TIME, VAR_X, VAR_Y, X, Y
from tracker.interface import COLOUR_COLUMNS, TRACK_COLUMNS


@dataclass(frozen=True)
class Layout:
    model: str
    sensors: Sequence[str]
    has_modes: bool
    has_colours: bool
    child_height: float  # m

    def classes(self, rows: Array) -> Array:
        """Adult or child; or nothing, where the height is unknown."""
        is_child = (rows[:, HEIGHT] < self.child_height) & (rows[:, SEATED] < 0.5)
        return np.array(["adult", "child", ""], object)[np.where(np.isnan(rows[:, HEIGHT]), 2, is_child)]

    def table(self, paths: Sequence[tuple[int, Array, Array]]) -> pd.DataFrame:
        """Of each path: its id, its rows as the core gives them, and the colours of its clothes."""
        width, sizes = len(COLUMNS) + self.has_modes * len(MODE_COLUMNS), [len(path[1]) for path in paths]
        ids = np.repeat(np.array([path[0] for path in paths], int), sizes)
        rows = np.concatenate([np.empty((0, width)), *(path[1] for path in paths)])
        order = np.lexsort((ids, rows[:, FRAME]))
        rows, model = rows[order], np.full(len(rows), self.model, object)
        spreads = np.sqrt(rows[:, VAR_X]), np.sqrt(rows[:, VAR_Y]), rows[:, COV_XY]
        position = rows[:, X], rows[:, Y], rows[:, HEIGHT]
        leading = rows[:, FRAME].astype(int), rows[:, TIME], ids[order], *position, *spreads, model
        columns = dict(zip(TRACK_COLUMNS, leading, strict=True))
        if self.has_modes:
            modes = rows[:, len(COLUMNS) :]
            columns |= dict(zip(MODE_COLUMNS, modes.T, strict=True))
            columns["model"] = np.array(NAMES, object)[modes[:, : len(SHARES)].argmax(axis=1)]
            columns["change"] = (columns["change"] == 1).astype(int)
        if self.has_colours:
            colours = np.reshape([path[2] for path in paths], (-1, len(COLOUR_COLUMNS)))
            columns |= dict(zip(COLOUR_COLUMNS, np.repeat(colours, sizes, axis=0)[order].T, strict=True))
        if len(self.sensors) > 1:
            columns["sensor"] = np.array(self.sensors, object)[rows[:, SENSOR].astype(int)]
        return pd.DataFrame(columns | {"class": self.classes(rows)})
