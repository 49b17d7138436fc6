"""Whether tracks get whole journeys right: origin, destination, gate, and the joins of fragments."""

import numpy as np
import pandas as pd

from eval.flows.journeys import journeys_of
from eval.flows.paths import Paths
from eval.metrics.successors import judge_successors, whose_rows
from sim.formats.trajectories.extras import extra_numbers
from sim.formats.trajectories.table import Trajectories
from sim.world.site import Site


def journey_counts(
    truth: pd.DataFrame, tracks: pd.DataFrame, site: Site | None, people: pd.DataFrame | None
) -> dict[str, int]:
    """Both tables are on one clock. `people` has each one's true `origin`, `destination` and `gate`.

    Those count whose whole way through the tracking area was recorded. Their track is the one most on them.
    """
    if truth.empty or truth["time"].isna().any() or tracks["time"].isna().any():
        return {}
    on = whose_rows(truth, tracks)
    rows, counts = (
        tracks.assign(person=pd.Series(truth["id"].to_numpy()[on], tracks.index, "Int64").where(on >= 0)),
        {},
    )
    if "source_id" in rows:
        right = judge_successors(rows.assign(source_id=extra_numbers(rows, ["source_id"], whole=True)))
        counts = {"fragments": len(right), "successors_right": int(right.sum())}
    if site is None or people is None or not site.entrances():
        return counts
    span = truth["time"].min(), truth["time"].max()
    true, found = (
        journeys_of(Paths.of(Trajectories(table, None), site, span), site) for table in (truth, tracks)
    )
    wanted = people.reindex(true.index[true["whole"]]).replace("", np.nan)
    own = (
        rows.dropna(subset="person")
        .groupby(["person", "id"])
        .size()
        .sort_values(kind="stable")
        .reset_index()
        .groupby("person")["id"]
        .last()
    )
    given = found.reindex(own.astype("Int64").reindex(wanted.index)).set_axis(wanted.index)
    same = given[["origin", "destination", "gate"]] == wanted[["origin", "destination", "gate"]]
    return counts | {
        "journeys": int(wanted[["origin", "destination"]].notna().all(axis=1).sum()),
        "journeys_right": int((same["origin"] & same["destination"]).sum()),
        "gate_choices": int(wanted["gate"].count()),
        "gate_choices_right": int(same["gate"].sum()),
    }
