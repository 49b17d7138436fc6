"""The errors of forecasts, as in TrajNet++ (Kothari, Kreiss and Alahi 2021), and their calibration."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtri

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.trajectories.resampling import longest_gap_of
from sim.formats.trajectories.table import Trajectories
from sim.formats.trajectories.walks import FASTEST

_LEVEL = 0.9
_FEWEST_DRAWS = 5  # For a region.
_SAME_TIME, _SAME_PLACE = 1e-3, 1.0  # s, m


def forecast_scores(truth: Trajectories, forecasts: pd.DataFrame) -> dict[str, Any]:
    """Over the forecasts whose person has true rows until their end. `forecasts` are as they are read."""
    true = _true_places(truth, forecasts["id"].to_numpy(), forecasts["time"].to_numpy())
    rows = forecasts.assign(miss=forecasts["x"] + 1j * forecasts["y"] - true)
    rows["error"], keys = np.abs(rows["miss"]), ["id", "origin"]
    scores: dict[str, Any] = {"forecasts": 0, "incomplete_forecasts": rows.groupby(keys).ngroups}
    rows = rows[~rows["error"].isna().groupby([rows["id"], rows["origin"]]).transform("any")]
    if rows.empty:
        return scores
    paths = rows.groupby([*keys, "sample"])
    first, ends = paths.head(1), paths.tail(1).set_index([*keys, "sample"])
    if (first["error"] - FASTEST * (first["time"] - first["origin"])).median() > _SAME_PLACE:
        raise InputError(
            "The forecasts do not begin where the people of the same ids are. "
            "Score them against the file that they were made from."
        )
    errors = pd.DataFrame({"ade": paths["error"].mean(), "fde": ends["error"], "miss": ends["miss"]})
    is_best = errors.index.get_level_values("sample") == 0
    best, draws, count = errors[is_best], errors[~is_best], rows.groupby(keys).ngroups
    scores = {"forecasts": count, "incomplete_forecasts": scores["incomplete_forecasts"] - count}
    scores["horizon"] = round(float((paths["time"].last() - paths["origin"].last()).median()), 6)
    if len(best):
        scores |= {"ade": float(best["ade"].mean()), "fde": float(best["fde"].mean())}
    if len(draws):
        each = draws.groupby(keys)
        scores |= {
            "samples": int(each.size().max()),
            "best_of_k_ade": float(each["ade"].min().mean()),
            "best_of_k_fde": float(each["fde"].min().mean()),
            "top_k_fde": float(draws.loc[each["ade"].idxmin(), "fde"].mean()),
        }
        if each.size().min() >= _FEWEST_DRAWS:
            scores["coverage_90"] = float(_covers(draws["miss"], keys).mean())
    return scores


def _covers(misses: pd.Series, keys: list[str]) -> pd.Series:
    """Whether the truth is in Hotelling's prediction ellipse of the draws' last positions."""
    x, y = misses.to_numpy().real, misses.to_numpy().imag
    each = pd.DataFrame({"x": x, "y": y, "xx": x * x, "xy": x * y, "yy": y * y}, misses.index).groupby(keys)
    count, mean = each.size(), each.mean()
    xx, yy = mean["xx"] - mean["x"] ** 2 + 1e-9, mean["yy"] - mean["y"] ** 2 + 1e-9
    xy = mean["xy"] - mean["x"] * mean["y"]
    square = (yy * mean["x"] ** 2 - 2 * xy * mean["x"] * mean["y"] + xx * mean["y"] ** 2) / (xx * yy - xy**2)
    return square <= 2 * (count + 1) / (count - 2) * fdtri(2, count - 2, _LEVEL)


def _true_places(truth: Trajectories, ids: Array, times: Array) -> Array:
    """As complex numbers, m. NaN where the person is not there, or is in a long gap."""
    found, longest = np.full(len(ids), np.nan, complex), longest_gap_of(truth)
    for person, own in truth.table.groupby("id"):
        rows, known = (
            slice(*(np.searchsorted(ids, person, side) for side in ("left", "right"))),
            own["time"].to_numpy(),
        )
        before = np.append(-np.inf, known)[np.searchsorted(known, times[rows] + _SAME_TIME)]
        after = np.append(known, np.inf)[np.searchsorted(known, times[rows] - _SAME_TIME)]
        places = np.interp(times[rows], known, own["x"].to_numpy() + 1j * own["y"].to_numpy())
        found[rows] = np.where(after - before <= longest, places, np.nan)
    return found
