"""Entrances and a counting line for paths that come without any."""

import numpy as np

from eval.flows.paths import Paths
from sim.world.entrances import entrances_at
from sim.world.site import Line, Point, Site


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
    return entrances_at(ends, site.tracked_floor())


def _middle_line(site: Site, paths: Paths) -> Line:
    """Across the axis along which people move most, through the middle of where they are."""
    rows, (left, bottom, right, top) = paths.rows, site.tracked_floor().bounds
    if rows["vx"].abs().sum() > rows["vy"].abs().sum():
        return (x := round(float(rows["x"].median()), 1), bottom), (x, top)
    return (right, y := round(float(rows["y"].median()), 1)), (left, y)
