"""Things that are not people. A track on one is false like any other, and here it gets a name."""

import numpy as np
import pandas as pd

from eval.metrics.overlaps import space_time, tree_of
from eval.metrics.tally import OVERALL, Tally

ON_AN_OBJECT = 0.5  # A false track this near an object is on it, m.
_LEAST_TIME = 1.0  # s


def object_counts(objects: pd.DataFrame, tracks: pd.DataFrame, interval: float) -> Tally:
    """How many objects of each class were in the area, and how many had a false track on them for a second.

    `tracks` has `matched`, and frames that are `interval` seconds apart. A wheelchair is part of its user.
    """
    objects = objects[(objects["scored"] == 1) & (objects["class"] != "wheelchair")].reset_index(drop=True)
    if objects.empty:
        return {}
    false = tracks[~tracks["matched"]]
    frames = np.union1d(objects["frame"], false["frame"])
    distances, rows = tree_of(space_time(objects, frames, 4 * ON_AN_OBJECT)).query(
        space_time(false, frames, 4 * ON_AN_OBJECT), distance_upper_bound=ON_AN_OBJECT
    )
    objects["seconds"] = interval * objects.index.isin(rows[np.isfinite(distances)])
    followed = objects.groupby(["class", "id"])["seconds"].sum() >= _LEAST_TIME - 1e-6
    parts = {("object", str(name)): own for name, own in followed.groupby(level="class")} | {
        OVERALL: followed
    }
    return {key: {"objects": len(own), "objects_followed": int(own.sum())} for key, own in parts.items()}
