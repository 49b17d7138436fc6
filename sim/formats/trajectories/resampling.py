"""Trajectories at other instants than those at which they were recorded."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.trajectories.geographic import on_one_map
from sim.formats.trajectories.table import BOX, MAX_ROWS, Trajectories
from sim.formats.wall_clock import DAY, EPOCH

log = logging.getLogger("crowdtwin")

_ENOUGH_STEPS = 10


def sampling_interval(trajectories: Trajectories) -> float | None:
    """The usual time between one person's rows, which may be several frames."""
    steps, rate = trajectories.steps(), trajectories.frame_rate
    # Only a table that hardly ever has rows closer together is slow. Any other has dropped rows.
    if rate and len(steps) < _ENOUGH_STEPS:
        return 1 / rate
    if steps.empty:
        return None
    gaps = steps["frame"] / rate if rate else steps["time"]
    shortest = gaps.quantile(0.03, interpolation="lower")
    return float(gaps[gaps.between(shortest, 1.6 * shortest)].mean())


def resampled(
    table: pd.DataFrame, frames: Array, times: Array, *, longest_gap: float, reach: float
) -> pd.DataFrame:
    """Each person at the given times, interpolated over gaps up to `longest_gap`.

    Within `reach` of a row that has no such neighbour, the row itself serves. Other columns come from the
    nearest row.
    """
    rows = resampled_by_person(table, frames, times, longest_gap=longest_gap, reach=reach)
    return rows.sort_values("frame", kind="stable", ignore_index=True)


def resampled_by_person(
    table: pd.DataFrame, frames: Array, times: Array, *, longest_gap: float, reach: float
) -> pd.DataFrame:
    """As `resampled`, in order of id and time."""
    moving = [name for name in ("x", "y", *BOX) if name in table]
    rows = table.sort_values(["id", "time"], ignore_index=True)
    own, values = rows["time"].to_numpy(), rows[moving].to_numpy(float)
    joined = (rows["id"].to_numpy()[1:] == rows["id"].to_numpy()[:-1]) & (np.diff(own) <= longest_gap)
    # Each row serves the instants up to halfway to its neighbours.
    halfway, slack = (own[1:] + own[:-1]) / 2, np.maximum(1e-9, 4 * np.spacing(np.abs(own)))
    low, high = own - reach - slack, own + reach + slack
    low[1:][joined] = high[:-1][joined] = halfway[joined]
    first, last = np.searchsorted(times, low), np.searchsorted(times, high)
    if (last - first).sum() > MAX_ROWS:
        raise InputError(
            f"At this frame rate, the paths are over the limit of {MAX_ROWS:,} rows. Use a part."
        )
    # An instant that two rows could serve goes to the earlier.
    is_same = np.diff(rows["id"].to_numpy()) == 0
    first[1:] = np.where(is_same, np.maximum(first[1:], last[:-1]), first[1:])
    last = np.maximum(first, last)
    source = np.repeat(np.arange(len(rows)), last - first)
    instant = (
        np.arange(len(source))
        - np.repeat(np.cumsum(last - first) - (last - first), last - first)
        + first[source]
    )
    lead = times[instant] - own[source]
    towards = np.where(
        lead > 0, source + np.append(joined, False)[source], source - np.append(False, joined)[source]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(towards == source, 0.0, lead / (own[towards] - own[source]))
    columns = {"frame": frames[instant], "time": times[instant]}
    for name, axis in zip(moving, np.ascontiguousarray(values.T), strict=True):
        columns[name] = (start := axis[source]) + share * (axis[towards] - start)
    columns |= {name: rows[name].array.take(source) for name in rows if name not in columns}
    return pd.DataFrame({name: columns[name] for name in dict.fromkeys([*rows, *columns])}, copy=False)


def on_even_frames(rows: Trajectories, rate: float | None = None) -> Trajectories:
    """Paths with uneven times, interpolated at a `rate`. By default it is a few times that of their rows."""
    table = rows.table
    rate = rate or float(max(1, min(25, round(3 / (sampling_interval(rows) or 1)))))
    start, end = table["time"].min(), table["time"].max()
    origin = start if rows.is_on_wall_clock else 0.0
    if (end - start) * rate > MAX_ROWS:
        raise InputError(f"At {rate:g} frames/s, the rows span over {MAX_ROWS:,} frames. Use a part.")
    frames = np.arange(np.ceil((start - origin) * rate - 1e-6), (end - origin) * rate + 1e-6).astype(np.int64)
    even = resampled(table, frames, origin + frames / rate, longest_gap=longest_gap_of(rows), reach=1e-6)
    return replace(rows, table=even, frame_rate=rate)


def on_consecutive_frames(rows: Trajectories) -> Trajectories:
    """Without the frame numbers that a file skips, which other tools take for frames with nobody in them."""
    rate, gaps, frames = rows.frame_rate, rows.steps()["frame"].to_numpy(np.int64), rows.table["frame"]
    if not (rate and len(gaps)):
        return rows
    stride = max(int(np.gcd.reduce(gaps)), round((sampling_interval(rows) or 0) * rate))
    if stride == 1:
        return rows
    if (frames % stride).nunique() == 1:
        log.info("Rows are %d frames apart, and are numbered afresh at %g a second.", stride, rate / stride)
        return replace(rows, table=rows.table.assign(frame=frames // stride), frame_rate=rate / stride)
    # People are sampled in turn, so no slower rate holds all their rows.
    log.info("Each person's rows are %d frames apart. The frames between are interpolated.", stride)
    if len(frames) * stride > MAX_ROWS:
        raise InputError(f"With every frame, the paths are over the limit of {MAX_ROWS:,} rows. Use a part.")
    first = rows.table.iloc[0]
    every = np.unique((np.unique(frames)[:, None] + np.arange(stride)).ravel())
    times = first["time"] + (every - first["frame"]) / rate
    table = rows.table.assign(time=first["time"] + (frames - first["frame"]) / rate)
    return replace(rows, table=resampled(table, every, times, longest_gap=1.5 * stride / rate, reach=1e-6))


def at_times(rows: Trajectories, frames: Array, times: Array) -> Trajectories:
    """On a sensor's frames. Rows that are on them already stay as they are, and others are interpolated."""
    table = rows.table
    own = table["time"].to_numpy()
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, own)
    is_within = (own > times[0] - 1e-4) & (own < times[-1] + 1e-4)
    if np.abs(times[nearest] - own)[is_within].max(initial=0) < 1e-4:
        return replace(rows, table=table.assign(frame=frames[nearest])[is_within])
    reach = (sampling_interval(rows) or 0) / 2
    return replace(rows, table=resampled(table, frames, times, longest_gap=longest_gap_of(rows), reach=reach))


def longest_gap_of(rows: Trajectories, interval: float | None = None) -> float:
    """Between two rows of someone who was not lost, s. An uneven clock may pause for everyone."""
    if rows.has_event_times:
        return np.inf
    usual = 1.5 * (interval or sampling_interval(rows) or 1.0)
    if rows.frame_rate:
        return usual
    steps = rows.steps()
    return float(max(usual, steps.loc[steps["frame"] == 1, "time"].to_numpy().max(initial=0) + 1e-6))


def with_empty_frames(frames: Array, times: Array) -> tuple[Array, Array]:
    """The frames and times of a table's rows, with those between at which it found nobody."""
    if len(frames) < 2:
        return frames, times
    stride = float(np.quantile(np.diff(frames), 0.5, method="lower"))
    every = np.unique(np.rint(filled(frames.astype(float), stride, frames[0], frames[-1])).astype(np.int64))
    return every, np.interp(every, frames, times)


def on_one_epoch(one: Trajectories, other: Trajectories) -> tuple[Trajectories, Trajectories]:
    """Two files whose clocks are of different kinds, with the wall clock's times moved onto the other's."""
    one, other = on_one_map(one, other)
    if one.table["time"].isna().all() or other.table["time"].isna().all():
        return one, other
    early, late = sorted((one, other), key=lambda rows: rows.table["time"].min())
    (start, end), first = early.table["time"].agg(["min", "max"]), late.table.iloc[0]
    shift = 0.0
    if early.is_on_wall_clock and start < EPOCH < first["time"]:  # One has the time of day alone.
        shift = round((first["time"] - start) / DAY) * DAY
    elif late.is_on_wall_clock and not early.is_on_wall_clock and first["time"] > end:
        rate = late.frame_rate or 1 / (sampling_interval(late) or np.inf) or np.inf
        lead = first["frame"] / rate
        shift = first["time"] - (lead if 0 <= lead <= end else start)
        log.warning("Only one file is on a wall clock. Its %.3f s is taken to be the other's time 0.", shift)
    if shift:
        moved = replace(late, table=late.table.assign(time=(late.table["time"] - shift).round(6)))
        one, other = (moved, other) if late is one else (one, moved)
    if (gap := first["time"] - shift - end) > 0 and min(len(one.table), len(other.table)) > 1:
        log.warning(
            "The files share no time: one ends %.6g s before the other begins. Check their clocks.", gap
        )
    return one, other


def filled(times: Array, step: float, start: float, end: float) -> Array:
    """With the instants added at which a table has no rows, since false tracks and misses then count too."""
    if (end - start) / step > MAX_ROWS:
        raise InputError(
            f"The rows span over {MAX_ROWS:,} frames. Check their times, and give files a common time 0."
        )
    slack = step / 2
    parts = [
        times,
        np.arange(times[0] - step, start - slack, -step),
        np.arange(times[-1] + step, end + slack, step),
    ]
    for gap in np.flatnonzero(np.diff(times) > 1.5 * step):
        count = round((times[gap + 1] - times[gap]) / step)
        parts.append(np.linspace(times[gap], times[gap + 1], count + 1)[1:-1])
    return np.sort(np.concatenate(parts))


def frame_numbers(times: Array, clock: pd.Series, rate: float) -> Array:
    beyond = times - np.clip(times, clock.iloc[0], clock.iloc[-1])
    return np.rint(np.interp(times, clock, clock.index) + beyond * rate).astype(np.int64)
