"""The simulated crowds that layouts are scored on, thinned to a few frames a second."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from eval.flows.lines import lines_of
from sim.common.kernels import Array
from sim.conditions.fixtures import with_obstacles
from sim.crowd.crowd import Crowd
from sim.scenario.schema import Scenario
from sim.world.site import Site, inside
from sim.world.walls import Walls

log = logging.getLogger("crowdtwin")

STEP = 0.4  # Between frames, s.
ADULT = (1.7, 0.23)  # Height and radius, m.
_LONGEST, _MOST_ROWS = 120.0, 40_000  # Of one crowd: s, and rows in the tracking area.
_SURROUNDINGS = 8.0  # People this far outside the tracking area may still hide those in it, m.
_NEAR, _AROUND = 0.6, 1.5  # Neighbours within about these distances count as such, m.


@dataclass(frozen=True)
class Crowds:
    """A row is a person in a frame, in order of frames. A slot is a row in the tracking area, by path."""

    bodies: Array  # (rows, 4): x, y, height and radius, m.
    frames: Array  # The first row of each frame, and the end.
    slots: Array  # Of each row, or -1.
    paths: Array  # The first slot of each path, and the end.
    positions: Array  # (slots, 2)
    company: Array  # (slots, 3): neighbours near and around, and the lines that are crossed from here.
    is_whole: Array  # Whether each path begins and ends within its crowd's time.
    walls: Array  # (n, 5): the ends of each side of a solid, and its height, m.

    @classmethod
    def of(cls, tables: Sequence[pd.DataFrame], scenario: Scenario) -> "Crowds":
        """From tables as `walked` gives them."""
        rows = pd.concat(tables, keys=range(len(tables)), names=["crowd"]).reset_index(level=0)
        frame = rows.groupby(["crowd", "frame"]).ngroup().to_numpy()
        person, positions = (
            rows.groupby(["crowd", "id"]).ngroup().to_numpy(),
            rows[["x", "y"]].to_numpy(float),
        )
        scored = np.flatnonzero(inside(scenario.site.tracked_floor(), positions))
        scored = scored[np.argsort(person[scored], kind="stable")]
        slots = np.full(len(rows), -1)
        slots[scored] = np.arange(len(scored))
        paths = np.flatnonzero(np.diff(person[scored], prepend=-1, append=-1))
        is_cut = ((rows["frame"] == 0) | rows["is_last"]).to_numpy(bool)[scored]
        crossed = _crossed(scenario.site, positions[scored])
        crossed[paths[1:] - 1] = 0
        return cls(
            np.ascontiguousarray(rows[["x", "y", "height", "radius"]], float),
            np.flatnonzero(np.diff(frame, prepend=-1, append=-1)),
            slots,
            paths,
            positions[scored],
            np.column_stack([_neighbours(positions, frame)[scored], crossed]),
            ~is_cut[paths[:-1]] & ~is_cut[paths[1:] - 1],
            _walls(with_obstacles(scenario.site, scenario.furniture)),
        )

    @classmethod
    def standing_alone(cls, positions: Array, site: Site) -> "Crowds":
        """An adult at each of the places (n, 2) in turn, on a floor that is otherwise empty."""
        count, each = len(positions), np.arange(len(positions) + 1)
        bodies = np.column_stack([positions, np.tile(ADULT, (count, 1))])
        return cls(
            bodies, each, each[:-1], each, positions, np.zeros((count, 3)), np.ones(count, bool), _walls(site)
        )


def walked(scenario: Scenario, seed: int, duration: float | None = None) -> pd.DataFrame:
    """One crowd's rows in and near the tracking area. A large crowd is followed for a shorter time."""
    crowd, area = Crowd(scenario.model_copy(update={"seed": seed})), scenario.site.tracked_floor()
    surroundings, parts, count = area.buffer(_SURROUNDINGS), [], 0
    for frame, time in enumerate(np.arange(0, duration or min(scenario.duration, _LONGEST), STEP).tolist()):
        now = crowd.at(time)
        parts.append(np.column_stack([np.full(len(now.ids), frame), now.ids, now.positions]))
        if (count := count + int(inside(area, now.positions).sum())) > _MOST_ROWS:
            break
    if seed == scenario.seed and (warning := crowd.gridlock.warning(len(crowd.travellers))):
        log.warning("%s", warning)
    table = pd.DataFrame(np.vstack(parts), columns=["frame", "id", "x", "y"]).astype(
        {"frame": int, "id": int}
    )
    table = table[inside(surroundings, table[["x", "y"]].to_numpy())]
    return table.assign(
        height=table["id"].map({person: one.height for person, one in crowd.travellers.items()}),
        radius=table["id"].map({person: one.width / 2 for person, one in crowd.travellers.items()}),
        is_last=table["frame"] == len(parts) - 1,
    )


def enough_crowds(scenario: Scenario, seeds: Iterable[int], rows: int, least: int = 1) -> list[pd.DataFrame]:
    """The crowds of the first few `seeds`: at least `least`, and as many as make up so many `rows`."""
    tables, area = [], scenario.site.tracked_floor()
    for seed in seeds:
        tables.append(table := walked(scenario, seed))
        rows -= int(inside(area, table[["x", "y"]].to_numpy()).sum())
        if rows <= 0 and len(tables) >= least:
            break
    return tables


def _neighbours(positions: Array, frame: Array) -> Array:
    pairs = KDTree(np.column_stack([positions, 100.0 * frame])).query_pairs(
        2.5 * _AROUND, output_type="ndarray"
    )
    squared = ((positions[pairs[:, 0]] - positions[pairs[:, 1]]) ** 2).sum(axis=1).repeat(2)
    return np.column_stack(
        [
            np.bincount(pairs.ravel(), np.exp(-squared / (2 * reach**2)), len(positions))
            for reach in (_NEAR, _AROUND)
        ]
    )


def _crossed(site: Site, positions: Array) -> Array:
    counts, points = np.zeros(len(positions)), positions @ [1, 1j]
    for one, other in lines_of(site).values():
        seen = (points - complex(*one)) / (complex(*other) - complex(*one))
        counts[:-1] += (seen.imag[:-1] * seen.imag[1:] < 0) & (np.abs(seen.real[:-1] - 0.5) < 0.5)
    return counts


def _walls(site: Site) -> Array:
    parts, solids = [np.empty((0, 5))], site.solids()
    for height in {solid.height for solid in solids}:
        segments = Walls(
            shapely.union_all([one.footprint for one in solids if one.height == height])
        ).segments
        parts.append(np.column_stack([segments, np.full(len(segments), height)]))
    return np.vstack(parts)
