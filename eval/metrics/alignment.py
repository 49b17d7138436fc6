"""Bringing truth and tracks onto one clock."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.formats.trajectories.resampling import (
    filled,
    frame_numbers,
    longest_gap_of,
    on_even_frames,
    on_one_epoch,
    resampled,
    sampling_interval,
)
from sim.formats.trajectories.table import Trajectories
from sim.formats.trajectories.walks import breaks_in, cut_at

log = logging.getLogger("crowdtwin")

_SLOWER = (
    1.25  # Tracks whose rows are this much farther apart than the truth's are scored at their own frame rate.
)
_SOON = 2.0  # A tracker finds someone new within so long, s.
_SAME_TIME = 0.05  # Of an interval.


def on_one_clock(truth: Trajectories, tracks: Trajectories) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables on the truth's frames, at the slower of their rates. Without times, frames are as given."""
    truth, tracks = on_one_epoch(truth, tracks)
    if truth.has_event_times:
        truth = on_even_frames(truth, tracks.frame_rate and 1 / (sampling_interval(tracks) or 1))
    ours, theirs = truth.table, tracks.table
    if ours.empty or theirs.empty:
        return ours, theirs
    if ours["time"].isna().any() or theirs["time"].isna().any():
        return ours, theirs.assign(time=theirs["frame"] / (truth.frame_rate or np.nan))
    step, their_step = sampling_interval(truth), sampling_interval(tracks)
    step = step or their_step or 1.0
    their_step = their_step or step
    clock = ours.groupby("frame")["time"].min()
    wanted = (min(theirs["time"].min(), clock.iloc[0]), max(theirs["time"].max(), clock.iloc[-1]))
    times = filled(clock.to_numpy(), step, *wanted)
    frames = frame_numbers(times, clock, truth.frame_rate or 1 / step)
    if their_step > _SLOWER * step and not tracks.has_event_times:
        kept = np.unique(_nearest(times, filled(np.unique(theirs["time"]), their_step, *wanted)))
        times, frames = times[kept], frames[kept]
        ours = ours[ours["frame"].isin(frames)]
    nearest = _nearest(times, theirs["time"].to_numpy())
    gap = longest_gap_of(tracks, their_step)
    is_in_step = np.abs(times[nearest] - theirs["time"]).max() <= _SAME_TIME * min(step, their_step)
    if is_in_step and gap <= 1.5 * max(step, their_step):
        aligned = theirs.assign(frame=frames[nearest], time=times[nearest])
    else:
        aligned = resampled(theirs, frames, times, longest_gap=gap, reach=min(step, their_step) / 2)
    return ours, aligned.sort_values(["frame", "id"], ignore_index=True)


def _nearest(times: Array, wanted: Array) -> Array:
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def as_same_walks(
    true: Trajectories, tracks: Trajectories, reach: float
) -> tuple[Trajectories, Trajectories]:
    """With a new id for each further walk under one id. A track's own mistakes are not fixed.

    So a track is cut only where a true walk begins within `reach`, m, and at about the same time.
    """
    tables = [true.table, tracks.table]
    if any(len(table) < 2 or table["time"].isna().any() for table in tables):
        return true, tracks
    is_cut = breaks_in(true.table)
    truth = cut_at(true.table, is_cut).reset_index(drop=True)
    scales = np.array([reach / _SOON, 1, 1])
    starts = KDTree(truth.groupby("id")[["time", "x", "y"]].first() * scales)
    is_new = breaks_in(tracks.table)
    is_new[is_new] = starts.query(tracks.table.loc[is_new, ["time", "x", "y"]] * scales)[0] < reach
    if is_cut.any() or is_new.any():
        log.info(
            "Ids are reused for new people %d times in the truth, and %d in the tracks.",
            is_cut.sum(),
            is_new.sum(),
        )
    return replace(true, table=truth), replace(
        tracks, table=cut_at(tracks.table, is_new).reset_index(drop=True)
    )
