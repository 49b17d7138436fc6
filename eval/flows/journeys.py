"""Each person's origin, destination, gate and travel time, and the tables that sum them up."""

import numpy as np
import pandas as pd
import shapely

from eval.flows.paths import STEP, Paths
from sim.world.doorways import Doorways
from sim.world.site import Site, inside

UNKNOWN, AT_START, AT_END = "(unknown)", "(there at the start)", "(there at the end)"
WAITING = "(waiting at the end)"
_STANDING = 0.4  # Whoever is slower at the end of the recording is still waiting, m/s.
_EDGE = 3.0  # A sensor may lose people this far before the edge of its area, m.
_IN_A_ZONE = 0.5  # m
_STRETCH = round(3.0 / STEP)  # Of a path, from which its way is told.
_LATE = round(1.0 / STEP)  # A tracker may find people this long after the recording starts.


def journeys_of(paths: Paths, site: Site) -> pd.DataFrame:
    """Indexed by id. A journey is `whole` unless the recording starts or stops during it."""
    rows = paths.rows
    first = np.flatnonzero(rows["id"].diff() != 0)
    last = np.append(first[1:] - 1, len(rows) - 1)[: len(first)]
    points, stretch, doorways = (
        rows[["x", "y"]].to_numpy(float),
        np.minimum(last - first, _STRETCH),
        Doorways(site, _EDGE),
    )
    names, times, frames = (
        np.array([*doorways.names, UNKNOWN], object),
        rows["time"].to_numpy(),
        rows["frame"].to_numpy(),
    )
    legs = np.append(0, np.hypot(*np.diff(points, axis=0).T)).cumsum()[: len(rows)]
    early, late = frames[first] <= paths.first_frame + _LATE, frames[last] >= paths.last_frame - _LATE
    journeys = pd.DataFrame(
        {
            "origin": names[doorways.zones_at(points[first], points[first + stretch])],
            "destination": names[doorways.zones_at(points[last], points[last - stretch])],
            "gate": "",
            "start": times[first],
            "travel_time": times[last] - times[first],
            "distance": legs[last] - legs[first],
            "whole": ~(early | late),
        },
        pd.Index(rows["id"].to_numpy()[first], name="id"),
    )
    zones = shapely.union_all(list(site.entrances().values()))
    journeys.loc[early & ~shapely.dwithin(zones, shapely.points(points[first]), _IN_A_ZONE), "origin"] = (
        AT_START
    )
    journeys.loc[late & ~shapely.dwithin(zones, shapely.points(points[last]), _IN_A_ZONE), "destination"] = (
        AT_END
    )
    # A queue may reach back into the zone that it came from.
    progress = np.hypot(*(points[last] - points[last - stretch]).T)
    has_arrived = journeys["destination"].isin(doorways.names) & (
        journeys["destination"] != journeys["origin"]
    )
    journeys.loc[late & ~has_arrived, "destination"] = AT_END
    journeys.loc[late & ~has_arrived & (progress < _STANDING * STEP * stretch), "destination"] = WAITING
    # The lane in which they spent most time, since a noisy path may graze its neighbour.
    in_lanes = (
        pd.DataFrame({name: inside(gate.lane(), points) for name, gate in site.gates.items()}, rows.index)
        .groupby(rows["id"])
        .sum()
    )
    if in_lanes.size:
        journeys["gate"] = in_lanes.idxmax(axis=1).where(in_lanes.max(axis=1) > 0, "")
    return journeys


def origin_destination(journeys: pd.DataFrame) -> pd.DataFrame:
    """One row for each pair that a journey joins, with its travel times."""
    times = journeys.groupby(["origin", "destination"])["travel_time"]
    return pd.DataFrame(
        {
            "people": times.size(),
            "mean_time": times.mean(),
            "median_time": times.median(),
            "time_95": times.quantile(0.95),
        }
    )


def gate_use(journeys: pd.DataFrame) -> pd.DataFrame:
    return journeys[journeys["gate"] != ""].groupby(["origin", "gate"]).size().to_frame("people")
