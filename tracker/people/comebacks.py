"""Someone who leaves the area often hands their track to someone who is about to come in."""

import numpy as np
import pandas as pd

from sim.common.kernels import Array

_BASELINE = 0.6  # Over which a direction is measured, s.


def parted_at_comebacks(table: pd.DataFrame, is_inside: Array) -> pd.DataFrame:
    """The rows inside the area, with a new id wherever a track comes back against the way that it left."""
    next_id = table["id"].to_numpy().max(initial=0) + 1
    ids, times, places = table["id"].to_numpy().copy(), table["time"].to_numpy(), table[["x", "y"]].to_numpy()
    for rows in table.groupby("id").indices.values():
        within = rows[is_inside[rows]]
        for gap in np.flatnonzero(np.diff(np.flatnonzero(is_inside[rows])) > 1):
            left, back = within[gap], within[gap + 1]
            before, after = (
                within[np.searchsorted(times[within], time).clip(max=len(within) - 1)]
                for time in (times[left] - _BASELINE, times[back] + _BASELINE)
            )
            if (places[left] - places[before]) @ (places[after] - places[back]) < 0:
                ids[within[gap + 1 :]], next_id = next_id, next_id + 1
    return table.assign(id=ids)[is_inside].sort_values(["frame", "id"], ignore_index=True)
