"""The floor and the entrances that paths show, where the site does not give them."""

import numpy as np
import pandas as pd
import shapely

from eval.flows.paths import STEP, Paths
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.world.entrances import entrances_at
from sim.world.network import Network
from sim.world.site import Point, Site, polygon_of
from sim.world.walls import BODY_RADIUS

_SHOULDER = BODY_RADIUS + 0.05  # From the outermost centres to a wall, m.
_SURELY_A_WALL = 30.0  # Unused floor is a wall where so many paths pass within its own width of it.
_OPENING = round(1 / STEP)  # Paths that begin or end within so many steps of the recording's ends are cut.
_DEPTH, _SIDE = 1.5, 0.3  # By which an entrance reaches outwards and sideways, to hold those who come, m.
_MOST_POINTS = 30_000


def seen_floor(rows: pd.DataFrame) -> shapely.Polygon:
    """The convex outline of all positions, m."""
    return shapely.multipoints(rows[["x", "y"]].to_numpy(float)).convex_hull.buffer(0.1, join_style="bevel")


def outline_of(area: shapely.Geometry) -> tuple[Point, ...]:
    largest = max(shapely.get_parts(shapely.set_precision(area, 0.01)), key=lambda part: part.area)
    return tuple(
        (round(x, 2), round(y, 2))
        for x, y in shapely.Polygon(largest.exterior).simplify(0.05).exterior.coords[:-1]
    )


def site_for(paths: Paths, given: Site | None) -> Site:
    """The `given` site with what it lacks. Its tracking area is cut to where people were seen."""
    rows, seen = paths.rows, seen_floor(paths.rows)
    zones = {} if given and given.entrances() else _entrances(paths, seen)
    if given is None:
        floor = shapely.union_all(
            [
                _used_floor(rows, seen),
                *(polygon_of(one).buffer(_SHOULDER, join_style="mitre") for one in zones.values()),
            ]
        )
        whole = floor if floor.geom_type == "Polygon" else floor.convex_hull
        given = Site(walkable=outline_of(whole))
    site = given.model_copy(update={"zones": given.zones | zones})
    goals = Network(site).zone_goals
    if (
        len(zones := {name: own for name, own in site.zones.items() if len(goals[name]) or name not in zones})
        < 2
    ):
        raise InputError(
            "The paths show fewer than two places where people come and go. Give a longer recording, or a "
            "site with zones."
        )
    tracked = site.tracked_floor()
    area = tracked if seen.intersection(tracked).area > 0.9 * tracked.area else seen.intersection(tracked)
    is_same = area is tracked
    return site.model_copy(update={"zones": zones} | ({} if is_same else {"tracking_area": outline_of(area)}))


def _used_floor(rows: pd.DataFrame, seen: shapely.Polygon) -> shapely.Geometry:
    """The paths with their gaps closed. The more paths there are, the narrower a gap can be a wall."""
    traffic = rows["speed"].sum() * STEP / seen.area  # Paths for each metre across.
    radius = float(np.clip(_SURELY_A_WALL / max(traffic, 1e-9), 0.3, 10))
    points = np.unique((rows[["x", "y"]].to_numpy(float) / (radius / 5)).round(), axis=0) * radius / 5
    closed = shapely.multipoints(points[:: len(points) // _MOST_POINTS + 1]).buffer(
        radius + _SHOULDER, quad_segs=3
    )
    return closed.buffer(-radius)


def _entrances(paths: Paths, seen: shapely.Polygon) -> dict[str, tuple[Point, ...]]:
    """Boxes whose inner edge is where paths begin and end. A second search finds the lesser ones."""
    each = paths.rows.dropna(subset="speed").groupby("id")
    firsts, lasts = each.head(1), each.tail(1)
    firsts = firsts[firsts["frame"] > paths.first_frame + _OPENING]
    lasts = lasts[lasts["frame"] < paths.last_frame - _OPENING]
    ends = np.vstack([firsts[["x", "y"]], lasts[["x", "y"]]])
    outwards, zones = np.vstack([-firsts[["vx", "vy"]], lasts[["vx", "vy"]]]), list[Array]()
    for _ in range(2):
        for box in entrances_at(ends, seen).values():
            if (is_own := ((ends >= box[0]) & (ends <= box[1])).all(axis=1)).any():
                corners, way = np.quantile(ends[is_own], [0.1, 0.9], axis=0), outwards[is_own].mean(axis=0)
                axis = int(np.abs(way).argmax())
                corners[:, 1 - axis] += [-_SIDE, _SIDE]
                middle = np.median(ends[is_own, axis])
                corners[:, axis] = sorted([middle, middle + np.copysign(_DEPTH, way[axis])])
                zones.append(corners.round(2))
                ends, outwards = ends[~is_own], outwards[~is_own]
    return {f"end {chr(ord('A') + k)}": tuple(map(tuple, own.tolist())) for k, own in enumerate(zones)}
