"""The measures of Otsuka and Mukawa (2003), for tracks from several views."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from eval.metrics.outcomes import Outcomes
from sim.formats.trajectories.extras import extra_numbers
from sim.world.angles import wrapped
from tracker.multiview.table import edge_columns

_SAME_EDGE = np.radians(1.0)


def occlusion_counts(outcomes: Outcomes, tracks: pd.DataFrame, edges: pd.DataFrame) -> dict[str, float]:
    """As in the paper, edges and errors count in the frames in which the tracker says anything."""
    truth, views = outcomes.truth, int(edges["view"].to_numpy().max(initial=-1)) + 1
    extras = extra_numbers(tracks, ["orientation", "hypotheses", *edge_columns(views)])
    tracks = pd.concat([tracks[["frame", "id", "x", "y"]], extras], axis=1)
    pairs = _partners(truth, tracks)
    turns = np.abs(wrapped(2 * (pairs["orientation"] - pairs["true_orientation"]).to_numpy(float))) / 2
    hypotheses, people = (
        tracks.groupby("frame")["hypotheses"].first().dropna(),
        edges.query("side == 'start' and people > 0")["people"],
    )
    return {
        "trials": 1,
        **_survival(truth),
        "starts_with_everyone": _starts_with_everyone(truth, tracks),
        "steps_tracked": tracks["frame"].nunique(),
        **(
            _edge_counts(edges.merge(truth[["frame", "id"]]), pairs, tracks)
            if extras[edge_columns(views)].notna().any(axis=None)
            else {}
        ),
        "placed": len(pairs),
        "distance": float(pairs["distance"].sum()),
        "squared_distance": float((pairs["distance"] ** 2).sum()),
        "turned": int(np.isfinite(turns).sum()),
        "turn_deg": float(np.degrees(np.nansum(turns))),
        "hypothesis_frames": len(hypotheses),
        "hypothesis_count": float(hypotheses.sum()),
        "intervals": len(people),
        "interval_members": int(people.sum()),
    }


def _survival(truth: pd.DataFrame) -> dict[str, int]:
    """A step is survived if everyone is matched, by the track that first followed them and no other."""
    matched = truth.dropna(subset="track")
    is_own = (matched["track"] == matched.groupby("id")["track"].transform("first")) & (
        matched["id"] == matched.groupby("track")["id"].transform("first")
    )
    survived = is_own.reindex(truth.index, fill_value=False).astype(bool).groupby(truth["frame"]).all()
    since_start = survived[survived.cummax()]
    return {
        "steps": len(survived),
        "steps_survived": int(survived.sum()),
        "steps_unbroken": int(since_start.cummin().sum()),
    }


def _starts_with_everyone(truth: pd.DataFrame, tracks: pd.DataFrame) -> int:
    """1 if, in the first frame with any track, the tracks and the people match one to one."""
    first = tracks["frame"].min()
    people = truth[truth["frame"] == first]
    return int(0 < len(people) == people["track"].notna().sum() == (tracks["frame"] == first).sum())


def _partners(truth: pd.DataFrame, tracks: pd.DataFrame) -> pd.DataFrame:
    """Each person with their own track, however far off it is; or else with the nearest that is left."""
    own = (
        truth[truth["identified"]]
        .dropna(subset="track")
        .groupby("id")["track"]
        .agg(lambda ids: ids.mode().iloc[0])
    )
    frames, found = tracks.groupby("frame").indices, [np.empty((2, 0), int)]
    wanted, people, positions = (
        truth["id"].map(own).fillna(-1).to_numpy(int),
        truth[["x", "y"]].to_numpy(float),
        tracks[["x", "y"]].to_numpy(float),
    )
    for frame, rows in truth.groupby("frame").indices.items():
        if (others := frames.get(frame)) is not None:
            distances = np.hypot(*(people[rows, None] - positions[others]).transpose(2, 0, 1))
            ours, theirs = linear_sum_assignment(
                distances - 1e6 * (wanted[rows, None] == tracks["id"].to_numpy()[others])
            )
            found.append(np.array([rows[ours], others[theirs]]))
    ours, theirs = np.hstack(found)
    return tracks.iloc[theirs].assign(
        id=truth["id"].to_numpy()[ours],
        true_orientation=truth["orientation"].to_numpy()[ours],
        distance=np.hypot(*(people[ours] - positions[theirs]).T),
    )


def _edge_counts(edges: pd.DataFrame, pairs: pd.DataFrame, tracks: pd.DataFrame) -> dict[str, int]:
    """Of the edges of scored people. Cameras find theirs a little off the true ones."""
    edges = edges[edges["frame"].isin(tracks["frame"])]
    names = [name for name in pairs if name.startswith(("start_", "end_"))]
    claims = pairs.melt(["frame", "id"], names, "edge", "claimed")
    edges = edges.assign(edge=edges["side"] + "_" + edges["view"].astype(str)).merge(claims, how="left")
    return {
        "edges": len(edges),
        "edges_right": int((np.abs(wrapped(edges["claimed"] - edges["angle"])) < _SAME_EDGE).sum()),
    }
