"""Someone who leaves often hands their track to someone who is about to come in."""

import numpy as np
import pandas as pd

from sim.common.kernels import Array

_BASELINE = 0.8  # Over which a direction is measured, s.
_PLAIN_VIEW = 2  # Edges.
_WALKING = 0.2  # Least distance in that time, m.


def split_at_reentries(table: pd.DataFrame, is_inside: Array) -> pd.DataFrame:
    """With a new id wherever a track walks out and comes back against the way that it went.

    Rows are in order of time. Someone who touched `edges` all the while has really turned round.
    """
    ids, times, positions = (
        table["id"].to_numpy().copy(),
        table["time"].to_numpy(),
        table[["x", "y"]].to_numpy(),
    )
    next_id = ids.max(initial=0) + 1
    for rows in table.groupby("id").indices.values():
        within = np.flatnonzero(is_inside[rows])
        for gap in np.flatnonzero(np.diff(within) > 1):
            left, back = rows[within[gap]], rows[within[gap + 1]]
            ends = np.searchsorted(times[rows], [times[left] - _BASELINE, times[back] + _BASELINE])
            before, after = rows[ends.clip(max=len(rows) - 1)]
            out, again = positions[left] - positions[before], positions[after] - positions[back]
            was_seen = table["edges"].to_numpy()[rows[within[gap] : within[gap + 1]]].min() >= _PLAIN_VIEW
            if not was_seen and out @ again < 0 and min(np.hypot(*out), np.hypot(*again)) > _WALKING:
                farthest = within[gap] + int(
                    np.argmax(positions[rows[within[gap] : within[gap + 1]]] @ (out - again))
                )
                ids[rows[farthest + 1 :]], next_id = next_id, next_id + 1
    return table.assign(id=ids).sort_values(["frame", "id"], ignore_index=True)
