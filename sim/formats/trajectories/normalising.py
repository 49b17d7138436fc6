"""From any reader's cells to checked trajectories in metres and seconds. Rate and unit are never guessed."""

import logging

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories import cells
from sim.formats.trajectories.frame_times import frames_and_times, is_on_wall_clock
from sim.formats.trajectories.geographic import look_like_degrees, projected
from sim.formats.trajectories.selecting import check_one_floor, people_in
from sim.formats.trajectories.stamps import check_fine_enough
from sim.formats.trajectories.table import BOX, DEGREES, LEADING, UNITS, RawTable, ReadOptions, Trajectories

log = logging.getLogger("crowdtwin")

# A jam creeps at 0.1 m/s and a jogger makes 3.
_PLAUSIBLE_SPEEDS = (0.03, 3.0)
_NOT_METRES = 15.0  # m/s
_MOST_SHARED = 0.05  # Of the rows.
_FARTHEST = 1e8  # m
_POWERS_OF_LENGTH = {"x": 1, "y": 1, "z": 1, "height": 1, "width": 1, "sigma_x": 1, "sigma_y": 1, "cov_xy": 2}


def normalise(raw: RawTable, options: ReadOptions, *, needs_time: bool, with_ids: bool) -> Trajectories:
    raw = people_in(raw, options, with_ids=with_ids)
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
    unit, origin = unit_of(raw, options) if "x" in raw.cells else None, None
    if unit == "m" and look_like_degrees(table):
        log.warning(
            "%s: x and y change too little to be metres, and are read as longitude and latitude.", raw.path
        )
        unit = DEGREES
    if unit == DEGREES and len(table):
        table, origin = projected(table, raw)
    if with_ids:
        check_one_floor(table, raw)
    check_fine_enough(table, raw)
    table = _without_repeats(raw, table).sort_values(["frame", "id"], ignore_index=True)
    result = Trajectories(
        table[[*LEADING, *table.columns.drop(LEADING)]], rate, raw.walkable, is_dated, origin
    )
    _check_spread(table, raw)
    _check_speed(result, raw, options)
    return result


def in_metres(raw: RawTable, options: ReadOptions) -> pd.DataFrame:
    """The cells, with the known quantities as numbers. x and y are NaN for image boxes. Degrees stay."""
    table = raw.cells.copy()
    for name in {*_POWERS_OF_LENGTH, *BOX, "visibility", "scored", "confidence"} & set(table.columns):
        table[name] = cells.numbers(raw, name, required=name in ("x", "y", "scored", *BOX))
    if "scored" in table:
        table["scored"] = (table["scored"] != 0).astype(np.int64)
    if "x" not in table:
        return table.assign(x=np.nan, y=np.nan)
    scale = UNITS.get(unit_of(raw, options), 1.0)
    for name in set(_POWERS_OF_LENGTH) & set(table.columns):
        table[name] *= scale ** _POWERS_OF_LENGTH[name]
    if (far := table[["x", "y"]].abs().max(axis=1) > _FARTHEST).any():
        raise raw.error(far.idxmax(), f"the position is over {_FARTHEST:g} m out. Correct or remove the row.")
    return table


def unit_of(raw: RawTable, options: ReadOptions) -> str:
    if raw.unit and options.unit and raw.unit != options.unit:
        raise InputError(f"{raw.path}: is in {raw.unit}, but --unit says {options.unit}. Leave --unit out.")
    unit = raw.unit or options.unit or raw.usual_unit or ("m" if raw.cells.empty else None)
    if unit is None or unit not in (*UNITS, DEGREES):
        raise InputError(
            f"{raw.path}: does not say its unit of length. Add --unit with one of {', '.join(UNITS)}, "
            f"or {DEGREES} for longitude and latitude."
        )
    return unit


def _without_repeats(raw: RawTable, table: pd.DataFrame) -> pd.DataFrame:
    """The same row twice is harmless. One person in two positions is not."""
    if not table.duplicated(["frame", "id"]).any():
        return table
    table = table.drop_duplicates(["frame", "id", "x", "y", *set(BOX) & set(table.columns)])
    if (twice := table.duplicated(["frame", "id"])).any():
        frame, person = (table.at[twice.idxmax(), name] for name in ("frame", "id"))
        raise raw.error(
            twice.idxmax(),
            f"id {person} is in frame {frame} twice. Check the order of the columns and that the times are "
            "fine enough, or remove a row.",
        )
    return table


def _check_spread(table: pd.DataFrame, raw: RawTable) -> None:
    """People cannot share a point. If many do, x and y are other columns, or stand for a missing value."""
    rows = table.loc[table["x"].notna(), ["frame", "x", "y"]]
    if not rows[rows["frame"].isin(rows["frame"].iloc[:: len(rows) // 200 + 1])].duplicated().any():
        return
    shared = rows[rows.duplicated(keep=False)]
    if len(shared) <= _MOST_SHARED * len(rows):
        return
    (x, y), is_all = shared[["x", "y"]].value_counts().index[0], rows[["x", "y"]].nunique().max() == 1
    if is_all:
        raise InputError(f"{raw.path}: everyone stands at ({x:g}, {y:g}). Check which columns are x and y.")
    log.warning(
        "%s: in %s rows, people share one point with another, most often (%g, %g). Check x and y.",
        *(raw.path, f"{len(shared):,} of {len(rows):,}", x, y),
    )


def _check_speed(trajectories: Trajectories, raw: RawTable, options: ReadOptions) -> None:
    speed, (slowest, fastest) = trajectories.median_speed(), _PLAUSIBLE_SPEEDS
    if speed > fastest or 0 < speed < slowest:
        message = f"{raw.path}: people would walk at {speed:.3g} m/s, which is implausible."
        # Our names for the columns suggest metres, but only our whole header promises them.
        suggested = raw.suggests_metres and not (options.unit or raw.unit)
        if suggested and speed > _NOT_METRES:
            raise InputError(f"{message} Say the unit with --unit, and check --fps.")
        log.warning("%s Check --unit, --fps and --from.", message)
