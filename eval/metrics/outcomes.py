"""What became of each row of the truth and of the tracks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eval.metrics.matching import ALPHAS, clear_matches, hota_matches, identity_matches, plain_matches
from eval.metrics.overlaps import Overlaps, space_time, tree_of
from sim.common.kernels import Array
from tracker.adaptive.model_set import NAMES, SHARES

CROWDING_RADIUS = 1.0  # m
_ELLIPSE_95 = -2 * np.log(0.05)  # The quantile of χ² with two degrees of freedom.
_ANY_DISTANCE = 1e9  # m


@dataclass(frozen=True)
class Outcomes:
    """Scored truth rows and the track rows that count.

    Truth gains `track` (the matched id), `previous_track`, `switch`, `identified`, `error`, `covered` (by the
    95% ellipse), `model_right` and `crowding`. Tracks gain `matched`, `identified` and `nearest`, a row of
    the truth or -1.
    """

    truth: pd.DataFrame
    tracks: pd.DataFrame
    association: Array  # HOTA's, (truth rows, ALPHAS); 0 where the row is missed.
    hota_hits: Array  # (track rows, ALPHAS)


def compare(
    truth: pd.DataFrame, tracks: pd.DataFrame, overlaps_of: Callable[[pd.DataFrame, pd.DataFrame], Overlaps]
) -> Outcomes:
    """Both tables are in order of frame, on one clock."""
    on_floor = not truth["x"].isna().any() and not tracks["x"].isna().any()
    truth = truth.assign(crowding=np.nan if truth["x"].isna().any() else _crowding(truth))
    if "scored" in truth and not truth["scored"].all():
        matches = plain_matches(overlaps_of(truth, tracks))
        excuses = truth.get("excuses", truth["scored"] == 0).to_numpy(bool)
        excused = matches.track_rows[excuses[matches.truth_rows]]
        truth, tracks = truth[truth["scored"] != 0], tracks.drop(tracks.index[excused])
    truth, tracks = truth.reset_index(drop=True), tracks.reset_index(drop=True)
    overlaps = overlaps_of(truth, tracks)

    clear, identity = clear_matches(overlaps), identity_matches(overlaps)
    partners = tracks.iloc[clear.track_rows].set_axis(clear.truth_rows)
    truth["track"] = partners["id"].astype("Int64")
    truth["previous_track"] = truth["track"].dropna().groupby(truth["id"]).shift()
    truth["switch"] = (truth["track"] != truth["previous_track"]).fillna(False).astype(bool)
    truth["identified"] = truth.index.isin(identity.truth_rows)
    offsets = partners[["x", "y"]] - truth.loc[partners.index, ["x", "y"]]
    truth["error"] = np.hypot(offsets["x"], offsets["y"])
    truth["covered"] = _covered(offsets, partners)
    truth["model_right"] = _model_right(truth, partners)
    tracks["matched"] = tracks.index.isin(clear.track_rows)
    tracks["identified"] = tracks.index.isin(identity.track_rows)
    tracks["nearest"] = _nearest(truth, tracks) if on_floor else -1

    hota, accuracy = hota_matches(overlaps)
    association, hits = np.zeros((len(truth), len(ALPHAS))), np.zeros((len(tracks), len(ALPHAS)), bool)
    association[hota.truth_rows], hits[hota.track_rows] = accuracy, accuracy > 0
    return Outcomes(truth, tracks, association, hits)


def _model_right(truth: pd.DataFrame, tracks: pd.DataFrame) -> pd.Series:
    """1 or 0 where an adaptive track could have named the true model, and NaN elsewhere."""
    if "model" not in truth or not {"model", *SHARES} <= set(tracks.columns):
        return pd.Series(np.nan, index=truth.index)
    true = truth.loc[tracks.index, "model"]
    return (true == tracks["model"]).astype(float).where(true.isin(NAMES))


def _crowding(truth: pd.DataFrame) -> Array:
    """How many other people are within CROWDING_RADIUS of each."""
    points = space_time(truth, np.unique(truth["frame"]), 2 * CROWDING_RADIUS)
    pairs = tree_of(points).query_pairs(CROWDING_RADIUS, output_type="ndarray")
    return np.bincount(pairs.ravel(), minlength=len(points))


def _nearest(truth: pd.DataFrame, tracks: pd.DataFrame) -> Array:
    frames = np.union1d(truth["frame"], tracks["frame"])
    tree = tree_of(space_time(truth, frames, 2 * _ANY_DISTANCE))
    distance, rows = tree.query(
        space_time(tracks, frames, 2 * _ANY_DISTANCE), distance_upper_bound=_ANY_DISTANCE
    )
    return np.where(np.isfinite(distance), rows, -1)


def _covered(offsets: pd.DataFrame, tracks: pd.DataFrame) -> pd.Series:
    """1 where the truth lies in the track's 95% ellipse, 0 where not, and NaN where it states none."""
    if not {"sigma_x", "sigma_y"} <= set(tracks.columns):
        return pd.Series(np.nan, index=offsets.index)
    var_x, var_y, cov = tracks["sigma_x"] ** 2, tracks["sigma_y"] ** 2, tracks.get("cov_xy", 0.0)
    dx, dy, determinant = offsets["x"], offsets["y"], var_x * var_y - cov**2
    inside = (var_y * dx**2 - 2 * cov * dx * dy + var_x * dy**2 <= _ELLIPSE_95 * determinant) & (
        determinant > 0
    )
    return (inside | (dx == 0) & (dy == 0)).astype(float).where(determinant.notna() & dx.notna())
