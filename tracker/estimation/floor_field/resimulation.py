"""The paper's score of an estimate: how far re-simulated walkers are from the observed ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.dynamics.floor_field import MOVES, FloorField
from sim.dynamics.model import Surroundings, Walkers
from sim.world.routes import Routes

_REPEATS = 5
_MOST_STEPS = 200


def resimulation_distance(
    model: FloorField, exit: Array, floor: shapely.Geometry, knots: pd.DataFrame, seed: int
) -> float:
    """Mean distance in cells. Walkers start when and where they were first seen, and stop at the exit."""
    routes, rng = Routes(floor, exit), stream(seed, "resimulation")
    knots = knots[knots["frame"] <= knots["frame"].min() + _MOST_STEPS]
    first = knots.groupby("id").first()
    observed = [
        (frame, first.index.get_indexer(rows["id"]), rows[["x", "y"]].to_numpy())
        for frame, rows in knots.groupby("frame")
    ]
    began, errors = first["frame"].to_numpy(), []
    for _ in range(_REPEATS):
        position = model.centres_of(model.cells_of(first[["x", "y"]].to_numpy()))
        trail = model.fresh_trail(floor.bounds)
        for frame, people, positions in observed:
            errors.append(np.hypot(*(position[people] - positions)[began[people] < frame].T))
            rows = np.flatnonzero(
                (began <= frame) & (model.cells_of(position) != model.cells_of(exit)).any(axis=1)
            )
            walkers = replace(
                Walkers.at(position[rows], np.zeros((len(rows), 2))), goal=np.zeros(len(rows), int)
            )
            offered = model.alternatives(
                walkers, Surroundings(walkers, routes.walls, routes, trail), model.step, rng
            )
            position[rows] += MOVES[model.settle(walkers, offered.probability, rng)] * model.cell
            model.mark(trail, walkers.position, position[rows])
    return float(np.concatenate(errors).mean() / model.cell)
