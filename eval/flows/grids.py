"""Maps of speed and velocity, and of Fruin's (1971) level of service for walkways and queues."""

import numpy as np
import pandas as pd
import shapely

from eval.flows.paths import Paths
from sim.common.kernels import Array, kernel
from sim.world.site import Site

LEVELS = {"A": 3.25, "B": 2.32, "C": 1.39, "D": 0.93, "E": 0.46, "F": 0.0}  # Least area a person, m².
_WALKWAY_LEVELS = tuple(LEVELS.values())
_QUEUE_LEVELS = (1.21, 0.93, 0.65, 0.28, 0.19, 0.0)
_QUEUEING = 0.25  # People whose mean speed is below this are waiting, m/s.
_SPEED_CELL, _SERVICE_CELL = 0.5, 2.0  # m
_MOST_CELLS = 400  # Along a side. A larger site gets larger cells.
_LEAST_FLOOR = 0.1  # Share of a cell that must be free floor for it to be graded.


def level_of(area_a_person: Array, speed: Array | float = np.nan) -> Array:
    """On the scale for queues where the mean `speed` says that people wait, and else on that for walkways."""
    bounds = np.where((np.asarray(speed) < _QUEUEING)[..., None], _QUEUE_LEVELS, _WALKWAY_LEVELS)
    return np.array(list(LEVELS))[(np.asarray(area_a_person)[..., None] < bounds).sum(axis=-1)]


def measured_floor(site: Site) -> shapely.Geometry:
    return site.free_floor().intersection(site.tracked_floor())


def cell_sides(site: Site) -> tuple[float, float]:
    """Of the maps of speed and of service, m."""
    longest = np.ptp(np.reshape(site.tracked_floor().bounds, (2, 2)), axis=0).max()
    return max(_SPEED_CELL, longest / _MOST_CELLS), max(_SERVICE_CELL, longest / _MOST_CELLS)


def means_by(groups: Array, values: Array, count: int) -> Array:
    """The mean of each group's values that are not NaN, or NaN if it has none."""
    is_known = ~np.isnan(values)
    sizes = np.bincount(groups, is_known, count)
    return np.bincount(groups, np.where(is_known, values, 0), count) / np.where(sizes, sizes, np.nan)


class _Grid:
    """Square cells over the tracking area, with a spare ring round them. They are numbered along y first."""

    def __init__(self, site: Site, side: float) -> None:
        low, high = np.reshape(site.tracked_floor().bounds, (2, 2))
        self._low, self._side = low, side
        self.shape = ((high - low) // side).astype(int) + 3
        self.centres = (low + (np.indices(self.shape).reshape(2, -1).T - 0.5) * side).round(6)

    def cells_of(self, rows: pd.DataFrame) -> Array:
        x, y = (
            ((rows[axis].to_numpy(float) - low) / self._side).astype(np.int64) + 1
            for axis, low in zip("xy", self._low, strict=True)
        )
        return x * self.shape[1] + y

    def table(self, columns: dict[str, Array], cells: Array) -> pd.DataFrame:
        return pd.DataFrame(columns, pd.MultiIndex.from_arrays(self.centres[cells].T, names=["x", "y"]))


def speed_map(paths: Paths, site: Site) -> pd.DataFrame:
    """By the centre of each cell that anyone was in: samples, mean speed and mean velocity."""
    grid, rows = _Grid(site, cell_sides(site)[0]), paths.rows
    cells, count = grid.cells_of(rows), len(grid.centres)
    samples = np.bincount(cells, rows["speed"].notna(), count).astype(int)
    used = np.flatnonzero(samples)
    means = {name: means_by(cells, rows[name].to_numpy(float), count)[used] for name in ("speed", "vx", "vy")}
    return grid.table(means | {"samples": samples[used]}, used)


def service_map(paths: Paths, site: Site) -> pd.DataFrame:
    """By the centre of each cell that anyone was in: mean density, least area a person, and worst level."""
    side, floor, rows = cell_sides(site)[1], measured_floor(site), paths.rows
    cells = (grid := _Grid(site, side)).cells_of(rows)
    samples = np.bincount(cells, minlength=len(grid.centres))
    used = np.flatnonzero(samples)
    own = _floor_within(grid.centres[used], side / 2, floor)
    used, own = used[own >= _LEAST_FLOOR * side**2], own[own >= _LEAST_FLOOR * side**2]
    squares = np.column_stack([grid.centres, np.zeros((len(samples), 2))])
    squares[used, 2] = _reaches(grid.centres[used], own, side, floor)
    squares[used, 3] = _floor_within(grid.centres[used], squares[used, 2], floor)
    frames = rows["frame"].to_numpy(np.int64)
    people = np.ascontiguousarray(rows[["x", "y", "speed"]].to_numpy(float).T)
    least, ranks, is_queue = _worst_instants(
        np.argsort(frames, kind="stable"), frames, cells, people, squares, grid.shape[1], side
    )
    columns = {
        "density": samples[used] / own / paths.frame_count,
        "least_area": least[used],
        "level": np.array(list(LEVELS))[ranks[used]],
        "scale": np.where(is_queue[used], "queue", "walkway"),
    }
    return grid.table(columns, used)


@kernel
def _worst_instants(
    order: Array, frames: Array, cells: Array, people: Array, squares: Array, stride: int, side: float
) -> tuple[Array, Array, Array]:
    """For each cell: the least area a person, the rank of the worst level, and whether that was a queue.

    `people` are (3, n): x, y and speed. `squares` give each cell's centre, reach and area of floor.
    """
    size = len(squares)
    least, at_worst = np.full(size, np.inf), np.full(size, np.inf)
    ranks, is_queue = np.zeros(size, np.int64), np.zeros(size, np.bool_)
    sums, touched, count = np.zeros((size, 3)), np.empty(size, np.int64), 0
    for index, row in enumerate(order):
        x, y, speed = people[0, row], people[1, row], people[2, row]
        for step in range(9):
            cell = cells[row] + (step // 3 - 1) * stride + step % 3 - 1
            reach = squares[cell, 2]
            is_in_margin = (
                reach > side / 2 and max(abs(x - squares[cell, 0]), abs(y - squares[cell, 1])) <= reach
            )
            if reach and (cell == cells[row] or is_in_margin):
                if not sums[cell, 0]:
                    touched[count], count = cell, count + 1
                sums[cell, 0] += 1
                if not np.isnan(speed):
                    sums[cell, 1] += speed
                    sums[cell, 2] += 1
        if index + 1 < len(order) and frames[order[index + 1]] == frames[row]:
            continue
        for cell in touched[:count]:
            # Nobody crowds someone who is alone, however little floor there is.
            area = squares[cell, 3] / sums[cell, 0] if sums[cell, 0] > 1 else side**2
            waits, rank = sums[cell, 1] < _QUEUEING * sums[cell, 2], 0
            for bound in _QUEUE_LEVELS if waits else _WALKWAY_LEVELS:
                rank += area < bound
            least[cell], sums[cell] = min(least[cell], area), 0
            if rank > ranks[cell] or (rank == ranks[cell] and area < at_worst[cell]):
                ranks[cell], at_worst[cell], is_queue[cell] = rank, area, waits
        count = 0
    return least, ranks, is_queue


def _floor_within(centres: Array, reach: Array | float, floor: shapely.Geometry) -> Array:
    x, y = centres.T
    return shapely.area(shapely.intersection(shapely.box(x - reach, y - reach, x + reach, y + reach), floor))


def _reaches(centres: Array, own: Array, side: float, floor: shapely.Geometry) -> Array:
    """Half the side of a square about each cell with a whole cell's floor, so that a wall crowds nobody."""
    is_cut, reaches = own < 0.999 * side**2, np.full(len(own), side / 2)
    low, high = reaches[is_cut], 3 * reaches[is_cut]
    for _ in range(10):
        is_enough = _floor_within(centres[is_cut], (middle := (low + high) / 2), floor) >= side**2
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    reaches[is_cut] = high
    return reaches
