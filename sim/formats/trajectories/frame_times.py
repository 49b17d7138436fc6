"""The frame and time of each row, and the rate, from whichever of them a file gives. No rate is made up."""

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories import cells
from sim.formats.trajectories.stamps import one_for_each_frame
from sim.formats.trajectories.table import RawTable, ReadOptions, are_event_times
from sim.formats.wall_clock import EPOCH, grid_numbers, usual_interval

# A stray frame lies so many frames from the rest, and so many times their span, if there are more than a few.
_LONG_SILENCE, _STRAY, _FEW = 10_000, 20, 5
_JITTER = 1.0  # Farthest that a time may be from its place at a steady rate, frames.


def is_on_wall_clock(raw: RawTable, times: pd.Series) -> bool:
    """Whether the times are dates or times of day, and do not count from the start of a recording."""
    if "time" not in raw.cells or times.empty:
        return False
    return bool(times.min() > EPOCH or (times.min() >= 3600 and cells.is_clock_text(raw.cells["time"])))


def frames_and_times(
    raw: RawTable, options: ReadOptions, *, needs_time: bool, ids: pd.Series | None = None
) -> tuple[pd.Series, pd.Series, float | None]:
    """The rate is in frame numbers a second, and None unless the rows keep a steady one."""
    frames = cells.whole_numbers(raw, "frame") if "frame" in raw.cells else None
    if frames is not None:
        _check_strays(raw, frames)
    times = cells.seconds(raw) if "time" in raw.cells else None
    rate = raw.frame_rate
    if rate is not None and not 0 < rate < np.inf:
        raise InputError(f"{raw.path}: states a frame rate of {rate:g}. Correct it.")
    if frames is not None and times is not None and frames.nunique() > 1:
        rate = _rate_of(raw, frames, times)
        if rate is None:
            return frames, times, None
    if rate and options.fps and abs(options.fps / rate - 1) > 0.005:
        raise InputError(
            f"{raw.path}: is at {rate:g} frames/s, but --fps says {options.fps:g}. Leave --fps out."
        )
    rate = rate or options.fps
    if frames is None:
        assert times is not None
        times = one_for_each_frame(times, ids)
        frames, rate = _frames_of(times, rate, ids, times.min() if is_on_wall_clock(raw, times) else 0.0)
    if times is None:
        if rate is None and needs_time and len(frames):
            raise InputError(
                f"{raw.path}: does not say its frame rate. Add --fps, in frame numbers a second."
            )
        times = frames / (rate or np.nan)
    return frames, times, rate


def _check_strays(raw: RawTable, frames: pd.Series) -> None:
    """One mistyped number would add millions of empty frames."""
    numbers = np.unique(frames)
    if len(numbers) <= _FEW:
        return
    gaps = np.diff(numbers)
    for gap, stray in ((gaps[0], numbers[0]), (gaps[-1], numbers[-1])):
        if gap > max(_STRAY * (gaps.sum() - gap), _LONG_SILENCE):
            raise raw.error(
                (frames == stray).idxmax(),
                f"frame {stray} is {gap:,} frames from all the others. Correct or remove the row.",
            )


def _rate_of(raw: RawTable, frames: pd.Series, times: pd.Series) -> float | None:
    by_frame = times.groupby(frames).agg(["min", "max"])
    backwards = by_frame["min"].to_numpy()[1:] <= by_frame["max"].to_numpy()[:-1]
    if backwards.any():
        frame = by_frame.index[1:][backwards][0]
        raise raw.error(
            (frames == frame).idxmax(),
            f"time does not advance at frame {frame}. Correct or remove the time column.",
        )
    numbers, since = (
        by_frame.index.to_numpy() - by_frame.index[0],
        (by_frame["min"] - by_frame["min"].iloc[0]),
    )
    rate = numbers[-1] / since.iloc[-1]
    is_steady = np.abs(since * rate - numbers).max() < _JITTER * np.median(np.diff(numbers))
    return _simplest(rate, since.iloc[-1]) if is_steady else None


def _frames_of(
    times: pd.Series, rate: float | None, ids: pd.Series | None, origin: float
) -> tuple[pd.Series, float | None]:
    """Number the times on their regular grid, or else one after another."""
    instants, ranks = np.unique(times, return_inverse=True)
    if ids is None or not are_event_times(times, ids):
        if rate:
            return np.rint((times - origin) * rate).astype(np.int64), rate
        if (
            len(instants) > 1
            and (numbers := grid_numbers(instants, 1 / usual_interval(instants))) is not None
        ):
            span = instants[-1] - instants[0]
            if np.abs((instants - instants[0]) * numbers[-1] / span - numbers).max() < _JITTER:
                rate = _simplest(numbers[-1] / span, span)
                return pd.Series(
                    round((instants[0] - origin) * rate) + numbers[ranks], index=times.index
                ), rate
    return pd.Series(ranks, index=times.index), None


def _simplest(rate: float, span: float) -> float:
    """Times are rounded in files, so take the simplest rate that they cannot tell from the measured one."""
    tolerance = rate * min(0.002, 0.001 / span)
    return next(
        (near for digits in range(7) if abs((near := round(float(rate), digits)) - rate) <= tolerance), rate
    )
