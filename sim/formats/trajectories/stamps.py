"""Times that do not mark frames as they seem to."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sim.common.errors import InputError
from sim.formats.trajectories.table import RawTable

_AT_ONCE = 0.005  # No sensor of people has frames closer together, s.
_BODY = 0.3  # Two people's centres are no nearer, m; or, in an image, this share of a box's height.
_SAMPLES = 20


def one_for_each_frame(times: pd.Series, ids: pd.Series | None) -> pd.Series:
    """Some programs stamp each row as they write it. The rows of such a burst get its first time."""
    instants, ranks = np.unique(times, return_inverse=True)
    firsts = np.flatnonzero(np.diff(instants, prepend=-np.inf) > _AT_ONCE)
    if not 1 < len(firsts) < len(instants):
        return times
    lengths = instants[np.append(firsts[1:], len(instants)) - 1] - instants[firsts]
    snapped = pd.Series(
        np.repeat(instants[firsts], np.diff(firsts, append=len(instants)))[ranks], times.index
    )
    is_brief = lengths.max() < np.quantile(np.diff(instants[firsts]), 0.1) / 2
    return (
        snapped
        if is_brief and not pd.DataFrame({"at": snapped, "id": ids}).dropna().duplicated().any()
        else times
    )


def check_fine_enough(table: pd.DataFrame, raw: RawTable) -> None:
    """With whole seconds for times, the frames of each second would be taken for one."""
    if "frame" in raw.cells or table.empty or (table["time"] % 1).any():
        return
    is_floor, nearness = table["x"].notna().all(), []
    for time in (times := table["time"].unique())[:: len(times) // _SAMPLES + 1]:
        rows = table[table["time"] == time]
        places = rows[["x", "y"] if is_floor else ["box_left", "box_top"]].to_numpy(float)
        sizes = 1 if is_floor else rows["box_height"].to_numpy(float)
        nearness += (
            (KDTree(places).query(places, 3)[0][:, 1:] < _BODY * np.outer(sizes, [1, 2])).all(1).tolist()
        )
    if np.mean(nearness) > 0.5:
        raise InputError(
            f"{raw.path}: its times are whole seconds, but each holds several frames. "
            "Write the times with their fractions, or give a column `frame` in their place."
        )
