"""Joining the tracks of consecutive parts of a recording, by the stretch of time that both have tracked."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sim.common.matching import best_links

_NEAR = 0.5  # Two estimates of one person from the same measurements are no farther apart, m.
_NOW = 2.0  # Agreement counts less by a factor e for so much time from the cut, s.


def joined(parts: Iterable[tuple[pd.DataFrame, float, float]]) -> Iterator[pd.DataFrame]:
    """Each part's own rows, with ids that last across parts.

    A part is a table of tracks that reaches beyond it, with the times at which it begins and stops, s.
    """
    before, last_id = None, 0
    for table, begin, stop in parts:
        is_own = (table["time"] >= begin) & (table["time"] < stop)
        ids = (
            {} if before is None else _successors(before, table[table["id"].isin(table["id"][is_own])], begin)
        )
        for new in table["id"][is_own].unique().tolist():
            if new not in ids:
                ids[new] = last_id = last_id + 1
        named = table.assign(id=table["id"].map(ids)).dropna(subset="id").astype({"id": int})
        before = named[["frame", "time", "id", "x", "y"]]
        yield named[(named["time"] >= begin) & (named["time"] < stop)].sort_values(["frame", "id"])


def _successors(before: pd.DataFrame, after: pd.DataFrame, cut: float) -> dict[int, int]:
    """For the ids in `after` that go on from a track in `before`, that track's id."""
    shared = np.intersect1d(before["frame"], after["frame"])
    before, after = (
        own.loc[own["frame"].isin(shared), ["frame", "time", "id", "x", "y"]] for own in (before, after)
    )
    trees = [KDTree(own[["x", "y", "frame"]].to_numpy(float)) for own in (before, after)]
    near = trees[0].sparse_distance_matrix(trees[1], _NEAR, output_type="ndarray")
    pairs = pd.DataFrame(
        {"id": before["id"].to_numpy()[near["i"]], "next": after["id"].to_numpy()[near["j"]]}
    )
    both = before.merge(pairs.drop_duplicates()).merge(
        after.rename(columns={"id": "next"}), on=["frame", "next"], suffixes=("", "_next")
    )
    # Frames in which two tracks are apart count against them, so that a join never jumps.
    agreement = 1 - ((both["x"] - both["x_next"]) ** 2 + (both["y"] - both["y_next"]) ** 2) / _NEAR**2
    gains = agreement.clip(lower=-1) * np.exp(-(both["time"] - cut).abs() / _NOW)
    links = gains.groupby([both["id"], both["next"]]).sum().rename("gain").reset_index()
    links = links[best_links(*(links[name].to_numpy() for name in ("id", "next", "gain")))]
    return dict(zip(links["next"].tolist(), links["id"].tolist(), strict=True))
