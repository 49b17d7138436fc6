"""From any reader's cells to checked trajectories in metres and seconds. Rate and unit are never guessed."""

import logging

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories import cells
from sim.formats.trajectories.frame_times import frames_and_times, is_on_wall_clock
from sim.formats.trajectories.table import BOX, LEADING, UNITS, RawTable, ReadOptions, Trajectories

log = logging.getLogger("crowdtwin")

# A jam creeps at 0.1 m/s and a jogger makes 3.
_PLAUSIBLE_SPEEDS = (0.03, 3.0)
_NOT_METRES = 15.0  # m/s
_FARTHEST = 1e8  # m
_POWERS_OF_LENGTH = {"x": 1, "y": 1, "z": 1, "height": 1, "width": 1, "sigma_x": 1, "sigma_y": 1, "cov_xy": 2}


def normalise(raw: RawTable, options: ReadOptions, *, needs_time: bool, with_ids: bool) -> Trajectories:
    table = in_metres(raw, options)
    if with_ids:
        table["id"], names = cells.ids(raw)
        if names is not None:
            table["id_text"] = names
    else:
        table["id"] = np.arange(len(table))
    table["frame"], table["time"], rate = frames_and_times(
        raw, options, needs_time=needs_time, ids=table["id"]
    )
    is_dated = is_on_wall_clock(raw, table["time"])
    table = _without_repeats(raw, table).sort_values(["frame", "id"], ignore_index=True)
    result = Trajectories(table[[*LEADING, *table.columns.drop(LEADING)]], rate, raw.walkable, is_dated)
    _check_speed(result, raw, options)
    return result


def in_metres(raw: RawTable, options: ReadOptions) -> pd.DataFrame:
    """The cells, with the known quantities as numbers. x and y are NaN for image boxes."""
    table = raw.cells.copy()
    for name in {*_POWERS_OF_LENGTH, *BOX, "visibility", "scored", "confidence"} & set(table.columns):
        table[name] = cells.numbers(raw, name, required=name in ("x", "y", "scored", *BOX))
    if "scored" in table:
        table["scored"] = (table["scored"] != 0).astype(np.int64)
    if "x" not in table:
        return table.assign(x=np.nan, y=np.nan)
    scale = UNITS[_unit(raw, options)]
    for name in set(_POWERS_OF_LENGTH) & set(table.columns):
        table[name] *= scale ** _POWERS_OF_LENGTH[name]
    if (far := table[["x", "y"]].abs().max(axis=1) > _FARTHEST).any():
        raise raw.error(far.idxmax(), f"the position is over {_FARTHEST:g} m out. Correct or remove the row.")
    return table


def _unit(raw: RawTable, options: ReadOptions) -> str:
    if raw.unit and options.unit and raw.unit != options.unit:
        raise InputError(f"{raw.path}: is in {raw.unit}, but --unit says {options.unit}. Leave --unit out.")
    unit = raw.unit or options.unit or raw.usual_unit or ("m" if raw.cells.empty else None)
    if unit not in UNITS:
        raise InputError(
            f"{raw.path}: does not say its unit of length. Add --unit with one of {', '.join(UNITS)}."
        )
    return unit


def _without_repeats(raw: RawTable, table: pd.DataFrame) -> pd.DataFrame:
    """The same row twice is harmless. One person in two places is not."""
    if not table.duplicated(["frame", "id"]).any():
        return table
    table = table.drop_duplicates(["frame", "id", "x", "y", *set(BOX) & set(table.columns)])
    if (twice := table.duplicated(["frame", "id"])).any():
        frame, person = (table.at[twice.idxmax(), name] for name in ("frame", "id"))
        raise raw.error(
            twice.idxmax(),
            f"id {person} is in frame {frame} twice. Check the order of the columns, or remove a row.",
        )
    return table


def _check_speed(trajectories: Trajectories, raw: RawTable, options: ReadOptions) -> None:
    speed, (slowest, fastest) = trajectories.median_speed(), _PLAUSIBLE_SPEEDS
    if speed > fastest or 0 < speed < slowest:
        message = f"{raw.path}: people would walk at {speed:.3g} m/s, which is implausible."
        # Our names for the columns suggest metres, but only our whole header promises them.
        suggested = raw.suggests_metres and not (options.unit or raw.unit)
        if suggested and speed > _NOT_METRES:
            raise InputError(f"{message} Say the unit with --unit, and check --fps.")
        log.warning("%s Check --unit, --fps and --from.", message)
