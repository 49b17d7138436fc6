"""Trajectories at other instants than those at which they were recorded."""

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.trajectories.table import BOX, MAX_ROWS, Trajectories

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
    moving = [name for name in ("x", "y", *BOX) if name in table]
    rows = table.sort_values(["id", "time"], ignore_index=True)
    own, values = rows["time"].to_numpy(), rows[moving].to_numpy(float)
    joined = (rows["id"].to_numpy()[1:] == rows["id"].to_numpy()[:-1]) & (np.diff(own) <= longest_gap)
    # Each row serves the instants up to halfway to its neighbours.
    halfway = (own[1:] + own[:-1]) / 2
    low, high = own - reach - 1e-9, own + reach + 1e-9
    low[1:][joined] = high[:-1][joined] = halfway[joined]
    first, last = np.searchsorted(times, low), np.searchsorted(times, high)
    if (last - first).sum() > MAX_ROWS:
        raise InputError(
            f"At this frame rate, the paths are over the limit of {MAX_ROWS:,} rows. Use a part."
        )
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
    result = rows.iloc[source].assign(frame=frames[instant], time=times[instant])
    result[moving] = values[source] + share[:, None] * (values[towards] - values[source])
    return result.drop_duplicates(["frame", "id"]).sort_values(["frame", "id"], ignore_index=True)


def instants_of(rows: Trajectories) -> tuple[Array, Array]:
    """The frames and times at which a table was sampled, with those at which it found nobody."""
    clock = rows.table.groupby("frame")["time"].min()
    if len(clock) < 2 or rows.frame_rate is None:
        return clock.index.to_numpy(), clock.to_numpy()
    times = filled(clock.to_numpy(), float(np.median(np.diff(clock))), clock.iloc[0], clock.iloc[-1])
    frames, firsts = np.unique(frame_numbers(times, clock, rows.frame_rate), return_index=True)
    return frames, times[firsts]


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
