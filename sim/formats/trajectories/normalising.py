"""From any reader's cells to checked trajectories in metres and seconds. Rate and unit are never guessed."""

import logging

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories import cells
from sim.formats.trajectories.table import BOX, LEADING, UNITS, RawTable, ReadOptions, Trajectories

log = logging.getLogger("crowdtwin")

# A jam creeps at 0.1 m/s and a jogger makes 3.
_PLAUSIBLE_SPEEDS = (0.03, 3.0)
_NOT_METRES = 15.0  # m/s
_FARTHEST = 1e8  # m
_POWERS_OF_LENGTH = {"x": 1, "y": 1, "z": 1, "height": 1, "width": 1, "sigma_x": 1, "sigma_y": 1, "cov_xy": 2}


def normalise(raw: RawTable, options: ReadOptions, *, needs_time: bool, with_ids: bool) -> Trajectories:
    table = raw.cells.copy()
    for name in {*_POWERS_OF_LENGTH, *BOX, "visibility", "scored", "confidence"} & set(table.columns):
        table[name] = cells.numbers(raw, name, required=name in ("x", "y", "scored", *BOX))
    if "scored" in table:
        table["scored"] = (table["scored"] != 0).astype(np.int64)
    if with_ids:
        table["id"], names = cells.ids(raw)
        if names is not None:
            table["id_text"] = names
    else:
        table["id"] = np.arange(len(table))
    if "x" in table:
        scale = UNITS[_unit(raw, options)]
        for name in set(_POWERS_OF_LENGTH) & set(table.columns):
            table[name] *= scale ** _POWERS_OF_LENGTH[name]
        if (far := table[["x", "y"]].abs().max(axis=1) > _FARTHEST).any():
            raise raw.error(
                far.idxmax(), f"the position is over {_FARTHEST:g} m out. Correct or remove the row."
            )
    else:
        table["x"] = table["y"] = np.nan
    table["frame"], table["time"], rate = _clock(raw, options, needs_time)
    table = _without_repeats(raw, table).sort_values(["frame", "id"], ignore_index=True)
    result = Trajectories(table[[*LEADING, *table.columns.drop(LEADING)]], rate, raw.walkable)
    _check_speed(result, raw, options)
    return result


def _unit(raw: RawTable, options: ReadOptions) -> str:
    if raw.unit and options.unit and raw.unit != options.unit:
        raise InputError(f"{raw.path}: is in {raw.unit}, but --unit says {options.unit}. Leave --unit out.")
    unit = raw.unit or options.unit or raw.usual_unit or ("m" if raw.cells.empty else None)
    if unit not in UNITS:
        raise InputError(
            f"{raw.path}: does not say its unit of length. Add --unit with one of {', '.join(UNITS)}."
        )
    return unit


def _clock(
    raw: RawTable, options: ReadOptions, needs_time: bool
) -> tuple[pd.Series, pd.Series, float | None]:
    frames = cells.whole_numbers(raw, "frame") if "frame" in raw.cells else None
    times = cells.seconds(raw) if "time" in raw.cells else None
    rate = raw.frame_rate
    if rate is not None and not 0 < rate < np.inf:
        raise InputError(f"{raw.path}: states a frame rate of {rate:g}. Correct it.")
    if frames is not None and times is not None:
        rate = _rate_of(raw, frames, times) or rate
    if rate and options.fps and abs(options.fps / rate - 1) > 0.005:
        raise InputError(
            f"{raw.path}: is at {rate:g} frames/s, but --fps says {options.fps:g}. Leave --fps out."
        )
    rate = rate or options.fps
    if frames is None:
        assert times is not None
        frames, rate = _frames_of(times, rate)
    if times is None:
        if rate is None and needs_time and len(frames):
            raise InputError(
                f"{raw.path}: does not say its frame rate. Add --fps, in frame numbers a second."
            )
        times = frames / (rate or np.nan)
    return frames, times, rate


def _rate_of(raw: RawTable, frames: pd.Series, times: pd.Series) -> float | None:
    if frames.nunique() < 2:
        return None
    by_frame = times.groupby(frames).agg(["min", "max"])
    backwards = by_frame["min"].to_numpy()[1:] <= by_frame["max"].to_numpy()[:-1]
    if backwards.any():
        frame = by_frame.index[1:][backwards][0]
        raise raw.error(
            (frames == frame).idxmax(),
            f"time does not advance at frame {frame}. Correct or remove the time column.",
        )
    # Times are rounded in files, so take the simplest rate that they cannot tell from the measured one.
    span = by_frame["min"].iloc[-1] - by_frame["min"].iloc[0]
    return _simplest((by_frame.index[-1] - by_frame.index[0]) / span, span)


def _frames_of(times: pd.Series, rate: float | None) -> tuple[pd.Series, float | None]:
    """Number the times on their regular grid, or else one after another."""
    instants = np.unique(times)
    if rate is None and len(instants) > 1:
        gaps = np.diff(instants)
        counts = np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))
        rate = _simplest(counts.sum() / gaps.sum(), gaps.sum())
        if counts.min() < 1 or np.abs(gaps * rate - counts).max() > 0.25 or counts.sum() > 1e9:
            rate = None
        else:
            numbers = round(instants[0] * rate) + np.concatenate([[0], counts.cumsum()]).astype(np.int64)
            return pd.Series(numbers[np.searchsorted(instants, times)], index=times.index), rate
    if rate is None:
        return pd.Series(np.searchsorted(instants, times), index=times.index), None
    return np.rint(times * rate).astype(np.int64), rate


def _simplest(rate: float, span: float) -> float:
    tolerance = rate * min(0.002, 0.001 / span)
    return next(
        (near for digits in range(7) if abs((near := round(float(rate), digits)) - rate) <= tolerance), rate
    )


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
