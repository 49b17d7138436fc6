"""Entrances and a counting line for paths that come without any."""

import numpy as np
from scipy.spatial import KDTree

from eval.flows.paths import Paths
from sim.common.clusters import clusters_of
from sim.world.site import Line, Point, Site

_MOST_ZONES = 12
_LEAST_SHARE, _FEWEST_ENDS = 0.025, 3  # Of the paths' ends, to make a zone.
_ZONE_SIZE = 0.06  # Reach of a count of ends, as a share of the site's longer one.
_LEAST_REACH = 1.5  # m
_AS_BUSY = 0.4
_SAMPLE = 2_000


def with_entrances(site: Site, paths: Paths) -> Site:
    """The site, with zones and a line of its own making where it has none."""
    found: dict[str, object] = {}
    if len(paths.rows) and not site.entrances():
        found["zones"] = site.zones | _zones(site, paths)
    if len(paths.rows) and not site.lines and not site.gates:
        found["lines"] = {"middle": _middle_line(site, paths)}
    return site.model_copy(update=found)


def _zones(site: Site, paths: Paths) -> dict[str, tuple[Point, ...]]:
    """Boxes round the places where most paths begin and end."""
    last = np.append(np.flatnonzero(np.diff(paths.rows["id"])), len(paths.rows) - 1)
    firsts, lasts = paths.rows.iloc[np.append(0, last[:-1] + 1)], paths.rows.iloc[last]
    ends = np.vstack(
        [
            firsts.loc[firsts["frame"] > paths.first_frame + 1, ["x", "y"]],
            lasts.loc[lasts["frame"] < paths.last_frame - 1, ["x", "y"]],
        ]
    )
    ends = ends[:: len(ends) // _SAMPLE + 1]
    half, fewest = (
        max(_LEAST_REACH, _ZONE_SIZE * np.ptp(np.reshape(site.tracked_floor().bounds, (2, 2)), axis=0).max()),
        max(_FEWEST_ENDS, _LEAST_SHARE * len(ends)),
    )
    zones: dict[str, tuple[Point, ...]] = {}
    while len(ends) and len(zones) < _MOST_ZONES:
        counts = KDTree(ends).query_ball_point(ends, half, p=np.inf, return_length=True)
        if counts.max() < fewest:
            break
        # A wide entrance is one zone for as far as it stays about as busy.
        busy = np.flatnonzero(counts >= _AS_BUSY * counts.max())
        labels = clusters_of(ends[busy], half / 2)
        core = ends[busy[labels == labels[counts[busy].argmax()]]]
        member = KDTree(core).query(ends)[0] <= half / 2
        (left, bottom), (right, top) = ends[member].min(axis=0) - 0.1, ends[member].max(axis=0) + 0.1
        zones[f"end {chr(ord('A') + len(zones))}"], ends = ((left, bottom), (right, top)), ends[~member]
    return zones


def _middle_line(site: Site, paths: Paths) -> Line:
    """Across the axis along which people move most, through the middle of where they are."""
    rows, (left, bottom, right, top) = paths.rows, site.tracked_floor().bounds
    if rows["vx"].abs().sum() > rows["vy"].abs().sum():
        return (x := round(float(rows["x"].median()), 1), bottom), (x, top)
    return (right, y := round(float(rows["y"].median()), 1)), (left, y)
