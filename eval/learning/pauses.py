"""People who stand are often missing from a table: trackers lose them, and some files skip repeated rows."""

import numpy as np
import pandas as pd

from eval.learning.floor import seen_floor
from eval.learning.walkers import STANDING
from sim.formats.trajectories.table import LEADING
from sim.formats.trajectories.walks import LONGEST_GAP
from sim.world.site import inside

_EDGE = 1.0  # Someone who vanishes this near the edge of the view may have gone out and come back, m.


def with_pauses(table: pd.DataFrame) -> pd.DataFrame:
    """With rows in each gap that someone crosses no faster than a person who stands."""
    rows = table[LEADING].sort_values(["id", "time"], ignore_index=True)
    steps, view = rows.groupby("id").diff(), seen_floor(rows).buffer(-_EDGE)
    is_pause = (steps["time"] > LONGEST_GAP) & (np.hypot(steps["x"], steps["y"]) < STANDING * steps["time"])
    ends = rows.index[is_pause & inside(view, rows[["x", "y"]].to_numpy(float))]
    if not len(ends):
        return rows
    counts = np.minimum(np.ceil(2 * steps["time"][ends] / LONGEST_GAP), steps["frame"][ends]).to_numpy(int)
    shares = np.concatenate([np.arange(1, count) / count for count in counts])
    at, columns = ends.repeat(counts - 1), list(steps)
    added = rows.loc[at].astype(dict.fromkeys(columns, float))
    added[columns] -= steps.loc[at].to_numpy() * shares[:, None]
    whole = pd.concat([rows, added.round({"frame": 0}).astype({"frame": rows["frame"].dtype})])
    return whole.sort_values(["frame", "id"], ignore_index=True)
