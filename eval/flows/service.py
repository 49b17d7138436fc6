"""Local density, and Fruin's (1971) level of service. A place's purpose chooses his scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from eval.flows.grids import Grid, cell_sides, measured_floor
from eval.flows.paths import STEP, Paths
from sim.common.kernels import Array, kernel
from sim.world.site import Site, inside

LEVELS = np.array(list("ABCDEF"))
# The least area a person of each level but the last, m²: on a walkway, and in a queue.
_BOUNDS = np.array([[3.25, 2.32, 1.39, 0.93, 0.46], [1.21, 0.93, 0.65, 0.28, 0.19]])
_LEAST_FLOOR = 0.1  # Share of a cell that must be free floor for it to be graded.


def ranks_of(areas: Array, is_queue: Array | bool = False) -> Array:
    """The index into `LEVELS` of each area a person, m²."""
    return (np.asarray(areas)[..., None] < _BOUNDS[np.asarray(is_queue, int)]).sum(axis=-1)


@dataclass(frozen=True)
class Service:
    """`rows` has each person's frame, cell, local `area` a person in m², and `rank`, in the graded cells."""

    rows: pd.DataFrame
    cells: pd.DataFrame  # By number: the centre, the free `floor` in m², and the `scale`.
    frame_count: int

    @classmethod
    def of(cls, paths: Paths, site: Site) -> "Service":
        side, floor, rows = cell_sides(site)[1], measured_floor(site), paths.rows
        cells = (grid := Grid(site, side)).cells_of(rows)
        own = _floor_within(grid.centres[used := np.unique(cells)], side / 2, floor)
        used, own = used[own >= _LEAST_FLOOR * side**2], own[own >= _LEAST_FLOOR * side**2]
        centres, reaches, floors = grid.centres[used], *np.zeros((2, len(grid.centres)))
        reaches[used] = _reaches(centres, own, side, floor)
        floors[used] = _floor_within(centres, reaches[used], floor)
        frames, positions = rows["frame"].to_numpy(np.int64), rows[["x", "y"]].to_numpy(float, copy=True)
        squares = np.column_stack([grid.centres, reaches])
        counts = _company(
            np.argsort(frames, kind="stable"), frames, cells, positions, squares, grid.shape[1], side
        )
        # Nobody crowds someone who is alone, however little floor there is.
        areas = np.where(counts > 1, floors[cells] / np.maximum(counts, 1), side**2)
        is_queue = np.zeros(len(reaches), bool)
        is_queue[used] = inside(shapely.union_all([site.zone(name) for name in site.queues]), centres)
        graded = {"frame": frames, "cell": cells, "area": areas, "rank": ranks_of(areas, is_queue[cells])}
        scales = np.where(is_queue[used], "queue", "walkway")
        table = pd.DataFrame({"x": centres[:, 0], "y": centres[:, 1], "floor": own, "scale": scales}, used)
        return cls(pd.DataFrame(graded)[reaches[cells] > 0], table, paths.frame_count)

    def by_cell(self) -> pd.DataFrame:
        """By the centre of each cell that was used: mean density, least area a person, and worst level."""
        own, cells = self.rows.groupby("cell"), self.cells
        columns = {
            "density": own.size() / cells["floor"] / self.frame_count,
            "least_area": own["area"].min(),
            "level": LEVELS[own["rank"].max().to_numpy(int)],
        }
        return cells.assign(**columns).set_index(["x", "y"])[[*columns, "scale"]]

    def by_frame(self, frames: Array) -> dict[str, Array]:
        """The highest local density, and the worst level."""
        own = self.rows.groupby("frame")
        return {
            "local_density": (1 / own["area"].min()).reindex(frames, fill_value=0).to_numpy(),
            "level": LEVELS[own["rank"].max().reindex(frames, fill_value=0).to_numpy(int)],
        }

    def by_level(self) -> pd.DataFrame:
        """The time that people spend at each level, in all and as a share."""
        seconds = np.bincount(self.rows["rank"], minlength=len(LEVELS)) * STEP
        columns = {"person_seconds": seconds, "share": seconds / max(seconds.sum(), STEP)}
        return pd.DataFrame(columns, pd.Index(LEVELS, name="level"))

    def figures(self) -> dict[str, float | str]:
        """The level of the median moment of a person's stay, and the worst with its place and time."""
        rows, worst = self.rows, dict.fromkeys(("x", "y", "time"), np.nan)
        ranks = rows["rank"].to_numpy(int) if len(rows) else np.zeros(1, int)
        if len(rows):
            row = rows["area"].where(ranks == ranks.max()).idxmin()
            x, y = self.cells.loc[rows.at[row, "cell"], ["x", "y"]]
            worst = {"x": x, "y": y, "time": rows.at[row, "frame"] * STEP}
        return {
            "peak_local_density": 1 / rows["area"].min(),
            "level_of_service": str(LEVELS[np.quantile(ranks, 0.5, method="higher")]),
            "worst_level_of_service": str(LEVELS[ranks.max()]),
        } | {f"worst_{name}": value for name, value in worst.items()}


@kernel
def _company(
    order: Array, frames: Array, cells: Array, positions: Array, squares: Array, stride: int, side: float
) -> Array:
    """For each row, the people in its cell's square in that frame. `squares` are centres and reaches."""
    counts, sums, first = np.zeros(len(order)), np.zeros(len(squares)), 0
    for end in range(1, len(order) + 1):
        if end < len(order) and frames[order[end]] == frames[order[first]]:
            continue
        for change in (1, -1):
            for row in order[first:end]:
                for step in range(9):
                    cell = cells[row] + (step // 3 - 1) * stride + step % 3 - 1
                    x, y, reach = squares[cell, 0], squares[cell, 1], squares[cell, 2]
                    is_near = max(abs(positions[row, 0] - x), abs(positions[row, 1] - y)) <= reach
                    if cell == cells[row] or (reach > side / 2 and is_near):
                        sums[cell] += change
            for row in order[first : end if change > 0 else first]:
                counts[row] = sums[cells[row]]
        first = end
    return counts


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
