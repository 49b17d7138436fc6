"""The measures of Nakanishi (2014): tracking rate, people followed to their gate, and extraction."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eval.metrics.matching import plain_matches
from eval.metrics.overlaps import on_floor
from sim.common.kernels import Array
from sim.world.site import Site, inside

_SETTLING = 1.0  # A track is taken to have begun on whoever it is on most in this time, s.


@dataclass(frozen=True)
class Following:
    rows: pd.DataFrame  # Indexed like the scored truth: `visible`, `tracked` and `trackable`.
    people: pd.DataFrame  # By id: `first_row`, `origin`, `tracks` begun on them, `reached_gate`, `followed`.
    starts: pd.DataFrame  # By track id: `frame`, `person` (0 for nobody) and `extra`.


def judge_following(
    everyone: pd.DataFrame, scored: pd.DataFrame, tracks: pd.DataFrame, people: pd.DataFrame, site: Site
) -> Following:
    """`scored` has each row's visible `pixels`. It and `tracks` have `under`: whose pixels the row covers."""
    starts = _starts(everyone, tracks, site)
    own = starts[(starts["person"] != 0) & ~starts["extra"]]
    on_own = tracks[tracks["under"] == tracks["id"].map(own["person"])]
    visible = scored["pixels"] > 0
    tracked = pd.MultiIndex.from_frame(scored[["frame", "id"]]).isin(
        pd.MultiIndex.from_frame(on_own[["frame", "under"]])
    )
    rows = pd.DataFrame(
        {"visible": visible, "tracked": tracked & visible, "trackable": scored["under"] == scored["id"]}
    )

    judged = scored[visible].reset_index().groupby("id")["index"].first().to_frame("first_row")
    judged["origin"] = people["origin"].reindex(judged.index)
    judged["tracks"] = starts["person"].value_counts().reindex(judged.index, fill_value=0)
    arrivals = _gate_arrivals(scored, people, site)
    judged["reached_gate"] = judged.index.isin(arrivals["id"])
    # In a lane people are often behind the one ahead, so a match on the floor will do as well.
    still_on = rows["tracked"][arrivals.index] | (arrivals["track"].map(own["person"]) == arrivals["id"])
    judged["followed"] = judged.index.isin(arrivals.loc[still_on.fillna(False), "id"])
    return Following(rows, judged, starts)


def _starts(everyone: pd.DataFrame, tracks: pd.DataFrame, site: Site) -> pd.DataFrame:
    matches = plain_matches(on_floor(everyone, tracks, 1.0))
    person: Array = tracks["under"].to_numpy().copy()
    person[matches.track_rows] = everyone["id"].to_numpy()[matches.truth_rows]
    counts = inside(site.tracked_floor(), tracks[["x", "y"]].to_numpy())
    counts[matches.track_rows] = everyone["scored"].to_numpy()[matches.truth_rows] != 0
    rows = tracks.assign(person=person)[counts]
    early = rows[rows["time"] <= rows.groupby("id")["time"].transform("min") + _SETTLING]
    starts = early.groupby("id")[["frame"]].first()
    starts["person"] = early.groupby("id")["person"].agg(lambda on: on.value_counts(sort=False).idxmax())
    starts = starts.sort_values("frame", kind="stable")
    return starts.assign(extra=starts.duplicated("person") & (starts["person"] != 0))


def _gate_arrivals(scored: pd.DataFrame, people: pd.DataFrame, site: Site) -> pd.DataFrame:
    """The rows in which people who came into the area before their gate are in its lane."""
    gate, positions = scored["id"].map(people["gate"]), scored[["x", "y"]].to_numpy()
    in_lane = np.zeros(len(scored), bool)
    for name, settings in site.gates.items():
        in_lane |= (gate == name).to_numpy() & inside(settings.lane(), positions)
    began_there = scored.loc[in_lane & ~scored["id"].duplicated().to_numpy(), "id"]
    return scored[in_lane & ~scored["id"].isin(began_there).to_numpy()]
