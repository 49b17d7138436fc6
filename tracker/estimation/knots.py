"""Everyone's position at multiples of a model's step, where one step ends and the next begins."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import solveh_banded

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.dynamics.model import unit_vectors
from sim.formats.trajectories.extras import extra_numbers
from sim.formats.trajectories.resampling import resampled, sampling_interval
from sim.formats.trajectories.table import LEADING, Trajectories
from tracker.interface import RESIDUAL_COLUMNS

MAX_STEPS = 2_000_000
_FEWEST_STEPS = 20
SAME_TIME = 1e-4  # s
LONGEST_GAP = 1.5  # Of the usual time between rows.
_STIFFNESS = 0.05  # Holds a knot where rows are too few to place it, in rows.
_LEAST_NOISE, _USUAL_NOISE = 0.005, 0.03  # m
_LOGGED = ["heading", "speed", "forced", "open_steps", "aim", "preferred_speed"]


def knots_of(trajectories: Trajectories, step: float) -> pd.DataFrame:
    """Rows in order of id and `frame`, which counts steps from time 0.

    A simulated table says how each step was chosen. Its knots keep those columns, and the others' have none.
    """
    table = trajectories.table
    if table.empty:
        return table[LEADING]
    first, last = (
        np.ceil((table["time"].min() - SAME_TIME) / step),
        (table["time"].max() + SAME_TIME) // step,
    )
    check_length(table, step)
    interval = sampling_interval(trajectories) or step
    knots = _logged_knots(table, step) if interval < step + SAME_TIME else None
    if knots is None:
        frames = np.arange(first, last + 1).astype(np.int64)
        knots = resampled(
            table[LEADING].join(extra_numbers(table, ["filled"])),
            frames,
            frames * step,
            longest_gap=LONGEST_GAP * interval,
            reach=SAME_TIME,
        )
    return knots.sort_values(["id", "frame"], ignore_index=True)


def check_length(table: pd.DataFrame, step: float) -> None:
    stays = table.groupby("id")["time"].agg(["min", "max"])
    if max(table["time"].max() - table["time"].min(), (stays["max"] - stays["min"]).sum()) / step > MAX_STEPS:
        raise InputError(
            f"The paths make over {MAX_STEPS:,} steps of {step:g} s. Use a shorter stretch of them."
        )


def positions_alone(trajectories: Trajectories) -> Trajectories:
    """Without what a simulated table says of its steps."""
    table = trajectories.table
    return replace(trajectories, table=table[LEADING].join(extra_numbers(table, ["filled"])))


def as_measured(trajectories: Trajectories) -> Trajectories:
    """A tracker's paths as its sensors measured them. Its smoothing would put its own model in a fit."""
    residuals = extra_numbers(table := trajectories.table, RESIDUAL_COLUMNS).to_numpy()
    if not (is_seen := np.isfinite(residuals).all(axis=1)).any():
        return trajectories
    table = table.assign(x=table["x"] + residuals[:, 0], y=table["y"] + residuals[:, 1])
    return replace(trajectories, table=table.loc[is_seen, LEADING].reset_index(drop=True))


def fitted_knots(trajectories: Trajectories, step: float) -> pd.DataFrame:
    """The knots of the broken line nearest to all rows, which averages noise and restores corners."""
    trajectories = positions_alone(trajectories)
    table, knots = trajectories.table, knots_of(trajectories, step)
    if len(knots) < 2:
        return knots
    (row, after, share, error), count = _errors_from(knots, table, step), len(knots)
    diagonal = np.bincount(row, (1 - share) ** 2, count) + np.bincount(after, share**2, count) + _STIFFNESS
    pulls = [
        np.bincount(row, (1 - share) * axis, count) + np.bincount(after, share * axis, count)
        for axis in error.T
    ]
    bands = np.array([diagonal, np.bincount(row, share * (1 - share), count)])
    knots[["x", "y"]] += solveh_banded(bands, np.column_stack(pulls), lower=True)
    return knots


def knot_noise(trajectories: Trajectories, knots: pd.DataFrame, step: float) -> float:
    """The noise of fitted knots along an axis, m, from how far the rows lie off their broken line."""
    error = _errors_from(knots, trajectories.table, step)[3] if len(knots) > 1 else np.empty((0, 2))
    if len(error) < 2 * max(len(knots), 1):
        return _USUAL_NOISE
    # A tracker's errors are alike from row to row, so no credit is given for averaging them.
    return max(_LEAST_NOISE, float(np.sqrt((error**2).mean() / (1 - len(knots) / len(error)))))


def _errors_from(knots: pd.DataFrame, table: pd.DataFrame, step: float) -> tuple[Array, Array, Array, Array]:
    """For each row between two knots: those two, its share of the way, and its offset from there."""
    frame, share = np.divmod((table["time"].to_numpy() + SAME_TIME) / step, 1)
    wanted = pd.MultiIndex.from_arrays([table["id"], frame.astype(np.int64)])
    row, share = (
        pd.MultiIndex.from_frame(knots[["id", "frame"]]).get_indexer(wanted),
        np.maximum(share - SAME_TIME / step, 0),
    )
    used = (row >= 0) & (continues(knots)[row] | (share < SAME_TIME))
    row, share, corners = row[used], share[used], knots[["x", "y"]].to_numpy()
    after = np.minimum(row + 1, len(knots) - 1)
    on_line = corners[row] + (corners[after] - corners[row]) * share[:, None]
    return row, after, share, table[["x", "y"]].to_numpy()[used] - on_line


def require_steps(count: int, step: float, left_out: dict[str, int] | None = None) -> None:
    if count < _FEWEST_STEPS:
        reasons = "".join(
            f" {number} more are left out as {reason}." for reason, number in (left_out or {}).items()
        )
        raise InputError(
            f"The paths give {count} steps of {step:.3g} s, and a fit needs {_FEWEST_STEPS}.{reasons} "
            "Give longer paths with an id for each person, and check --fps and --unit."
        )


def made_up(knots: pd.DataFrame, rows: Array) -> Array:
    """Whether stitching filled in any of the step from each row, or of the one before."""
    filled = (knots["filled"] == 1).to_numpy() if "filled" in knots else np.zeros(len(knots), bool)
    return filled[rows - 1] | filled[rows] | filled[rows + 1]


def is_logged(knots: pd.DataFrame) -> bool:
    return "forced" in knots


def continues(knots: pd.DataFrame) -> Array:
    """For each row, whether the next is the same person one step later."""
    follows = (np.diff(knots["id"]) == 0) & (np.diff(knots["frame"]) == 1)
    return np.append(follows, False)[: len(knots)]


def runs_of(knots: pd.DataFrame) -> Array:
    """Where each unbroken path starts, and then where the last one ends."""
    return np.append(0, np.flatnonzero(~continues(knots)) + 1)


def _logged_knots(table: pd.DataFrame, step: float) -> pd.DataFrame | None:
    """The middle row of each step, carried on to its end. None unless these are the table's own steps."""
    numbers = extra_numbers(table, _LOGGED).assign(
        open_steps=extra_numbers(table, ["open_steps"], whole=True)
    )
    if numbers[_LOGGED[:3]].isna().any(axis=None):
        return None
    rows = table.reindex(columns=["time", "id", "x", "y", "model"]).join(numbers).reset_index(drop=True)
    rows["frame"] = np.ceil((rows["time"] - SAME_TIME) / step).astype(np.int64)
    velocity = rows[["speed"]].to_numpy() * unit_vectors(rows["heading"].to_numpy())
    rows[["x", "y"]] += velocity * (rows["frame"] * step - rows["time"]).to_numpy()[:, None]
    rows = rows.loc[(rows["time"] - (rows["frame"] - 0.5) * step).abs().sort_values(kind="stable").index]
    knots = (
        rows.assign(time=rows["frame"] * step).groupby(["id", "frame"]).head(1).sort_values(["id", "frame"])
    )
    # Columns that do not match the positions are stale: the paths were edited, or the step is another.
    moved = np.diff(knots[["x", "y"]].to_numpy(), axis=0) - step * velocity[knots.index[1:]]
    errors = np.hypot(*moved.T)[continues(knots)[:-1]]
    return (
        knots
        if len(errors) and np.mean(errors > 1e-3) < 0.05 and (knots["model"] != "replay").all()
        else None
    )
