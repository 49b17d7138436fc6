"""Each path as a trip: from where, to where, by which gate, and where it calls on the way."""

import numpy as np
import pandas as pd
import shapely
from scipy.cluster.vq import kmeans, vq

from eval.flows.journeys import AT_END, AT_START, UNKNOWN, WAITING, journeys_of
from eval.flows.paths import STEP, Paths
from eval.learning.walkers import STANDING, is_crowded
from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.world.network import Network
from sim.world.site import Point, Site, inside, polygon_of
from tracker.scene.destinations import Destinations, Sightings
from tracker.scene.exits import Exits, as_points

_HEADING = round(3 / STEP)  # Steps over which a path's first and last direction is taken.
_STOP = 5.0  # Someone who stands for so long in all has stopped, s.
_CLEAR_OF_GATES = 4.0  # Nearer than this, those who stand are in a queue, m.
_DETOUR = (1.25, 2.0)  # A call lengthens the route by this factor, and by this distance, m.
_MOST_PLACES, _CALLERS = 8, 8  # Places of call, and the people that each should have.
_PLACE = (0.7, 3.0)  # The least and the most half side of one, m.
_SHORTEST = 1.0  # A path that gets no farther is no trip, m.
_USUAL_SPEED = 1.2  # m/s


def trips_of(
    paths: Paths, site: Site, speeds: pd.Series
) -> tuple[pd.DataFrame, dict[str, tuple[Point, ...]]]:
    """By id: `from`, `to`, `via`, `wait`, `gate`, the starting `time` and the `weight`; and the places.

    A broken path stands for the share of a trip that it covers. Someone there at the start has no time.
    """
    rows, exits = paths.rows, Exits(site.entrances(), site.free_floor())
    journeys, places = journeys_of(paths, site), rows["x"].to_numpy(float) + 1j * rows["y"].to_numpy(float)
    first = np.flatnonzero(rows["id"].diff() != 0)
    last = np.append(first[1:], len(rows)) - 1
    stretch = np.minimum(last - first, _HEADING)
    origin, to = (
        _zones(exits, journeys[name], places[own], places[own] - places[own + way * stretch], places[other])
        for name, own, other, way in (("origin", first, last, 1), ("destination", last, first, -1))
    )
    speed = speeds.reindex(journeys.index).fillna(speeds.median() if len(speeds) else _USUAL_SPEED).to_numpy()
    (before, after), area = (
        (
            exits.distances(places[own])[np.arange(len(own)), zone]
            for own, zone in ((first, origin), (last, to))
        ),
        site.tracked_floor(),
    )
    to_edge = [
        shapely.distance(area.boundary, shapely.points(as_points(places[own]))) for own in (first, last)
    ]
    unseen = sum(
        np.minimum(gap, edge if zones_outside else np.inf) * (journeys[name] == UNKNOWN).to_numpy()
        for gap, edge, name in zip((before, after), to_edge, ("origin", "destination"), strict=True)
        for zones_outside in [not shapely.intersects(area, exits.areas).all()]
    )
    names, walked = np.array(exits.names, object), journeys["distance"].to_numpy()
    trips = pd.DataFrame({"from": names[origin], "to": names[to], "gate": journeys["gate"]}, journeys.index)
    # Someone who sets out beyond the view comes from anywhere in their zone.
    middles = shapely.get_coordinates(shapely.centroid(exits.areas))[origin] @ [1, 1j]
    trips["time"] = (journeys["start"] - np.abs(middles - places[first]) / speed).where(
        journeys["origin"] != AT_START
    )
    trips["weight"] = walked / np.maximum(walked + unseen, 1e-9) * (walked > _SHORTEST)
    calls = _calls(rows, site, places, (first, last), origin == to)
    zones, trips["via"] = _places(calls, site)
    centres = (
        trips["via"]
        .map({name: complex(*polygon_of(own).centroid.coords[0]) for name, own in zones.items()})
        .to_numpy(complex)
    )
    route = np.abs(centres - places[first]) + np.abs(places[last] - centres)
    # The mean of an exponential time, of which the recording's end may cut some short.
    waits = pd.DataFrame(
        {
            "spent": journeys["travel_time"] - route / speed,
            "ended": ~journeys["destination"].isin([AT_END, WAITING]),
        }
    )
    sums = waits.groupby(trips["via"]).transform("sum")
    trips["wait"] = (sums["spent"] / sums["ended"].clip(lower=1)).clip(0, 3600)
    return trips[(trips["weight"] > 0) & ((trips["from"] != trips["to"]) | (trips["via"] != ""))], zones


def _zones(exits: Exits, named: pd.Series, ends: Array, moves: Array, others: Array) -> Array:
    """The index of the zone at each end, or else of the one that it was heading for."""
    heading = Destinations(exits).of(Sightings(others, ends, moves / (_HEADING * STEP))) / (
        1 + exits.distances(ends)
    )
    known = named.map({name: index for index, name in enumerate(exits.names)}).to_numpy(float)
    return np.where(np.isnan(known), heading.argmax(axis=1), np.nan_to_num(known)).astype(int)


def _calls(
    rows: pd.DataFrame, site: Site, places: Array, spans: tuple[Array, Array], returns: Array
) -> Array:
    """Where each path stops of its own accord, or turns on a detour; or NaN."""
    gates = shapely.multipoints([gate.centre for gate in site.gates.values()] or np.empty((0, 2))).buffer(
        _CLEAR_OF_GATES
    )
    stands = (rows["speed"] < STANDING).to_numpy() & ~is_crowded(rows) & ~inside(gates, as_points(places))
    found, floor = np.full(len(returns), np.nan, complex), site.free_floor()
    for index, (first, last) in enumerate(zip(*spans, strict=True)):
        own, still = places[first : last + 1], stands[first : last + 1]
        lengths, direct = np.abs(own - own[0]) + np.abs(own - own[-1]), abs(own[-1] - own[0])
        if still.sum() * STEP >= _STOP:
            found[index] = own[still][np.abs(own[still] - own[still].mean()).argmin()]
        # A way round a wall is the route itself.
        elif lengths.max() > max(_DETOUR[0] * direct, direct + _DETOUR[1]) and (
            returns[index] or floor.covers(shapely.LineString(as_points(own[[0, -1]])))
        ):
            found[index] = own[lengths.argmax()]
    return found


def _places(calls: Array, site: Site) -> tuple[dict[str, tuple[Point, ...]], Array]:
    """Boxes round the clusters of `calls`, and each call's name for its own."""
    rows, names = np.flatnonzero(~np.isnan(calls)), np.full(len(calls), "", object)
    if not (count := min(_MOST_PLACES, round(len(rows) / _CALLERS + 0.2))):
        return {}, names
    points, zones = as_points(calls[rows]), dict[str, tuple[Point, ...]]()
    labels = vq(points, kmeans(points, count, rng=stream(0, "places"))[0])[0]
    for label in np.unique(labels):
        own = points[labels == label]
        half, middle = (
            np.clip(1.5 * own.std(axis=0), *_PLACE),
            own[np.hypot(*(own - own.mean(axis=0)).T).argmin()],
        )
        name = next(one for k in range(1, 999) if (one := f"place {k}") not in site.zones | zones)
        box = tuple(map(tuple, np.round([middle - half, middle + half], 2).tolist()))
        if len(Network(site.model_copy(update={"zones": {name: box}})).zone_goals[name]):
            zones[name], names[rows[labels == label]] = box, name
    return zones, names


def possible(trips: pd.DataFrame, site: Site) -> pd.Series:
    """Whether the site has a way for each trip. A wrong link may lead someone against a one-way gate."""
    network, known = Network(site), dict[tuple[str, str], bool]()

    def leads(origin: str, to: str) -> bool:
        if (origin, to) not in known:
            starts = network.routes.goals[network.zone_goals[origin]]
            known[origin, to] = len(starts) > 0 and all(
                len(network.reachable_goals(one, to)) for one in starts
            )
        return known[origin, to]

    ways = trips[["from", "via", "to"]].itertuples(index=False)
    return pd.Series(
        [leads(a, via) and leads(via, b) if via else leads(a, b) for a, via, b in ways], trips.index, bool
    )
