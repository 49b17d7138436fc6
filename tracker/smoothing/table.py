"""From rows of numbers to the table of tracks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from tracker.adaptive.model_set import COLUMNS as MODE_COLUMNS
from tracker.adaptive.model_set import NAMES, SHARES
from tracker.core.appearance import clothes_of
from tracker.core.estimates import (
    COLOURS,
    COV_XY,
    DESTINATION,
    DESTINATION_SHARE,
    EXISTENCE,
    FRAME,
    HEIGHT,
    ID,
    PERSON,
    POSITION,
    PREFERRED_SPEED,
    SEATED,
    SENSOR,
    TIME,
    VAR_X,
    VAR_Y,
    VISIBLE,
    WIDTH,
    X,
    Y,
    measured,
)
from tracker.interface import COLOUR_COLUMNS, RESIDUAL_COLUMNS, TRACK_COLUMNS


@dataclass(frozen=True)
class Layout:
    model: str
    sensors: Sequence[str]
    has_modes: bool
    has_colours: bool
    has_existence: bool
    child_height: float  # m
    exits: Sequence[str] | None  # If the motion model has destinations. It grows as they are learned.

    def classes(self, rows: Array) -> Array:
        """Adult or child; or nothing, where the height is unknown."""
        is_child = (rows[:, HEIGHT] < self.child_height) & (rows[:, SEATED] < 0.5)
        return np.array(["adult", "child", ""], object)[np.where(np.isnan(rows[:, HEIGHT]), 2, is_child)]

    @property
    def no_rows(self) -> Array:
        return np.empty((0, WIDTH + self.has_modes * len(MODE_COLUMNS)))

    def table(self, paths: Array, wanted: Array) -> pd.DataFrame:
        """Of the `wanted` rows. The colours of a person's clothes come from all of theirs."""
        rows = paths[wanted]
        rows = rows[np.lexsort((rows[:, ID], rows[:, FRAME]))]
        model = np.full(len(rows), self.model, object)
        spreads = np.sqrt(rows[:, VAR_X]), np.sqrt(rows[:, VAR_Y]), rows[:, COV_XY]
        position = rows[:, X], rows[:, Y], rows[:, HEIGHT]
        leading = (
            rows[:, FRAME].astype(int),
            rows[:, TIME],
            rows[:, ID].astype(int),
            *position,
            *spreads,
            model,
        )
        columns = dict(zip(TRACK_COLUMNS, leading, strict=True))
        if self.has_modes:
            modes = rows[:, WIDTH:]
            columns |= dict(zip(MODE_COLUMNS, modes.T, strict=True))
            columns["model"] = np.array(NAMES, object)[modes[:, : len(SHARES)].argmax(axis=1)]
            columns["change"] = (columns["change"] == 1).astype(int)
        if self.has_colours:
            sums = pd.DataFrame(paths[:, COLOURS]).groupby(paths[:, ID]).sum()
            columns |= dict(zip(COLOUR_COLUMNS, clothes_of(sums.loc[rows[:, ID]].to_numpy()).T, strict=True))
        if len(self.sensors) > 1:
            columns["sensor"] = np.array(self.sensors, object)[rows[:, SENSOR].astype(int)]
        columns["class"] = self.classes(rows)
        if self.has_existence:
            columns["existence"] = (rows[:, EXISTENCE] * rows[:, PERSON]).round(4)
            residuals, is_seen = np.full((len(rows), 2), np.nan), rows[:, VISIBLE] > 0
            residuals[is_seen] = measured(rows[is_seen])[0] - rows[is_seen, POSITION]
            columns |= dict(zip(RESIDUAL_COLUMNS, residuals.round(4).T, strict=True))
        if self.exits is not None:
            columns["destination"] = np.array([*self.exits, ""], object)[rows[:, DESTINATION].astype(int)]
            columns["destination_probability"] = rows[:, DESTINATION_SHARE].round(4)
            columns["preferred_speed"] = rows[:, PREFERRED_SPEED].round(3)
        return pd.DataFrame(columns, copy=False)
