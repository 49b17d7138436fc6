"""Maps of speed and velocity, and of Fruin's (1971) level of service for walkways and queues."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from eval.flows.paths import Paths
from sim.common.kernels import Array
from sim.world.site import Site

LEVELS = {"A": 3.25, "B": 2.32, "C": 1.39, "D": 0.93, "E": 0.46, "F": 0.0}  # Least area a person, m².
_QUEUE_LEVELS = (1.21, 0.93, 0.65, 0.28, 0.19, 0.0)
_QUEUEING = 0.25  # People whose mean speed is below this are waiting, m/s.
_SPEED_CELL, _SERVICE_CELL = 0.5, 2.0  # m
_MOST_CELLS = 400  # Along a side. A larger site gets larger cells.
_LEAST_FLOOR = 0.1  # Share of a cell that must be free floor for it to be graded.


def level_of(area_a_person: Array, speed: Array | float = np.nan) -> Array:
    """On the scale for queues where the mean `speed` says that people wait, and else on that for walkways."""
    bounds = np.where((np.asarray(speed) < _QUEUEING)[..., None], _QUEUE_LEVELS, list(LEVELS.values()))
    return np.array(list(LEVELS))[(np.asarray(area_a_person)[..., None] < bounds).sum(axis=-1)]


def measured_floor(site: Site) -> shapely.Geometry:
    return site.free_floor().intersection(site.tracked_floor())


def cell_sides(site: Site) -> tuple[float, float]:
    """Of the maps of speed and of service, m."""
    longest = np.ptp(np.reshape(site.tracked_floor().bounds, (2, 2)), axis=0).max()
    return max(_SPEED_CELL, longest / _MOST_CELLS), max(_SERVICE_CELL, longest / _MOST_CELLS)


def speed_map(paths: Paths, site: Site) -> pd.DataFrame:
    """By the centre of each cell that anyone was in: samples, mean speed and mean velocity."""
    rows = paths.rows.dropna(subset="speed")
    cells = rows.groupby(_centres(rows, site, cell_sides(site)[0]))
    return cells[["speed", "vx", "vy"]].mean().assign(samples=cells.size())


def service_map(paths: Paths, site: Site) -> pd.DataFrame:
    """By the centre of each cell that anyone was in: mean density, least area a person, and worst level."""
    side, floor = cell_sides(site)[1], measured_floor(site)
    rows = paths.rows[["frame", "speed"]].assign(at_x=paths.rows["x"], at_y=paths.rows["y"])
    rows["x"], rows["y"] = _centres(paths.rows, site, side)
    cells = rows.groupby(["x", "y"]).size().rename("samples").reset_index()
    cells["own"] = _floor_within(cells, side / 2, floor)
    cells = cells[cells["own"] >= _LEAST_FLOOR * side**2]
    cells = cells.assign(reach=_reaches(cells, side, floor))
    cells = cells.assign(floor=_floor_within(cells, cells["reach"], floor)).set_index(["x", "y"])
    counted = pd.concat([rows, *_in_margins(rows, cells["reach"], side)])
    instants = (
        counted.groupby(["x", "y", "frame"])["speed"].agg(["size", "mean"]).join(cells["floor"], how="inner")
    )
    # Nobody crowds someone who is alone, however little floor there is.
    area = (instants["floor"] / instants["size"]).mask(instants["size"] == 1, side**2)
    level = level_of(area.to_numpy(), instants["mean"].to_numpy())
    graded = pd.DataFrame(
        {"area": area, "rank": np.searchsorted(list(LEVELS), level), "speed": instants["mean"]}
    )
    worst = graded.sort_values(["rank", "area"], ascending=[False, True]).groupby(["x", "y"]).head(1)
    worst = worst.droplevel("frame").reindex(cells.index)
    return pd.DataFrame(
        {
            "density": cells["samples"] / cells["own"] / paths.frame_count,
            "least_area": area.groupby(["x", "y"]).min(),
            "level": np.array(list(LEVELS))[worst["rank"].to_numpy(int)],
            "scale": np.where(worst["speed"] < _QUEUEING, "queue", "walkway"),
        },
        cells.index,
    )


def _floor_within(cells: pd.DataFrame, reach: Array | float, floor: shapely.Geometry) -> Array:
    x, y, reach = cells["x"].to_numpy(float), cells["y"].to_numpy(float), np.asarray(reach, float)
    return shapely.area(shapely.intersection(shapely.box(x - reach, y - reach, x + reach, y + reach), floor))


def _reaches(cells: pd.DataFrame, side: float, floor: shapely.Geometry) -> Array:
    """Half the side of a square about each cell with a whole cell's floor, so that a wall crowds nobody."""
    is_cut, reaches = cells["own"].to_numpy() < 0.999 * side**2, np.full(len(cells), side / 2)
    low, high = reaches[is_cut], 3 * reaches[is_cut]
    for _ in range(10):
        is_enough = _floor_within(cells[is_cut], (middle := (low + high) / 2), floor) >= side**2
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    reaches[is_cut] = high
    return reaches


def _in_margins(rows: pd.DataFrame, reaches: pd.Series, side: float) -> list[pd.DataFrame]:
    """Rows again, under each other cell whose square has grown over them."""
    if not len(grown := reaches[reaches > side / 2]):
        return []
    tree = KDTree(rows[["at_x", "at_y"]].to_numpy(float), balanced_tree=False)
    found = tree.query_ball_point(grown.index.to_frame().to_numpy(float), grown.to_numpy(), p=np.inf)
    near = rows.iloc[np.concatenate(found).astype(int)]
    x, y = (np.repeat(grown.index.get_level_values(axis), list(map(len, found))) for axis in "xy")
    return [near.assign(x=x, y=y)[(near["x"].to_numpy() != x) | (near["y"].to_numpy() != y)]]


def _centres(rows: pd.DataFrame, site: Site, side: float) -> list[pd.Series]:
    corner = site.tracked_floor().bounds[:2]
    return [
        (low + ((rows[axis] - low) // side + 0.5) * side).round(6)
        for axis, low in zip("xy", corner, strict=True)
    ]
