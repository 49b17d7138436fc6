"""The observed crowd, walked again by a fitted model, and the measures on which the two should agree.

People come and go as they did. Every few seconds they are put back on their observed paths, since a model
with no destination would otherwise scatter them.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.common.strips import pairs_within
from sim.dynamics.model import Alternatives, Surroundings, Walkers, softmax_rows, unit_vectors
from sim.dynamics.step_choice import StepChoice
from sim.formats.trajectories.table import Trajectories
from sim.world.angles import wrapped
from sim.world.walls import Walls
from tracker.estimation.choice_sets import Obstacles, Room
from tracker.estimation.knots import continues, knots_of, positions_alone, require_steps
from tracker.estimation.phases import knots_at_decisions
from tracker.estimation.result import Fit
from tracker.estimation.steps import STANDING, walkers_on

_HORIZON, _SETTLED = 12, 3  # Steps between restarts, and after one until the measures count.
_MOST_MOMENTS = 3000
_RANGE, _LANE = 5.0, 0.4  # Of a neighbour; and half the width of the path in which someone is ahead, m.
_INTERPOLATED = (2 / 3) ** 0.5  # What is left of white noise between two rows.


def observed_and_simulated(
    trajectories: Trajectories, fit: Fit, walls: Walls, seed: int
) -> dict[str, tuple[Array, Array]]:
    """Values of `speed`, m/s, `turn`, degrees, `headway`, s, and `nearest_neighbour`, m."""
    model, paths, rng = fit.dynamics.build(), positions_alone(trajectories), stream(seed, "resimulation")
    knots = knots_of(paths, model.step)
    knots = knots[knots["frame"].isin(np.unique(knots["frame"])[:_MOST_MOMENTS])].reset_index(drop=True)
    observed, aim = walkers_on(knots, model.step, offline=True)
    position, velocity, age = _walked(knots, observed, aim, model, fit, walls, rng)
    rows = np.flatnonzero(age >= _SETTLED)
    require_steps(len(rows), model.step)
    errors = rng.normal(0, _INTERPOLATED * (fit.figures.get("position_noise") or 0), position.shape)
    simulated = Walkers.at(position + errors, velocity + (errors - np.roll(errors, 1, axis=0)) / model.step)

    # Turns are sharp only at each person's own decision times, and distances need one time for all.
    own = knots_at_decisions(paths, model.step)
    own = own[own["time"] <= knots["time"].max()].reset_index(drop=True)
    stepping = walkers_on(own, model.step)[0]
    motion = _motion(stepping, np.flatnonzero(np.isfinite(stepping.speed + np.roll(stepping.speed, 1))))
    frames = knots["frame"].rank(method="dense").to_numpy()
    data = motion | _spacing(observed, frames, rows)
    again = _motion(simulated, rows) | _spacing(simulated, frames, rows)
    return {name: (values, again[name]) for name, values in data.items()}


def _walked(
    knots: pd.DataFrame,
    observed: Walkers,
    aim: Array,
    model: Any,
    fit: Fit,
    walls: Walls,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Each knot's position and velocity, and the steps since it was last put back."""
    position, velocity, age = observed.position.copy(), observed.velocity, np.zeros(len(knots), int)
    goes_on, jitter = continues(knots), (fit.figures.get("step_jitter") or 0) / model.step
    radius = fit.figures.get("collision_distance")
    for frame, present in knots.groupby("frame").indices.items():
        present = present[np.isfinite(observed.speed[present])]
        if frame % _HORIZON == 0 or not goes_on[present].any():
            continue
        walkers = Walkers.at(position[present], velocity[present], observed.person[present])
        walkers = replace(walkers, preferred_speed=observed.preferred_speed[present])
        if isinstance(model, StepChoice):
            situations = model.situations(walkers, Surroundings(walkers, walls), aim[present])
            logs = model.log_probabilities(situations, model.coefficients())
            if radius:
                logs += Room(radius).log_open(_clearance(walkers, situations.velocity, model.step, rng))
            drawn = Alternatives(situations.velocity, softmax_rows(logs)).draw(rng)
        else:
            drawn = model.propagate(walkers, Surroundings(walkers, walls), model.step, rng)
        rows, drawn = (
            present[goes_on[present]],
            (drawn + rng.normal(0, jitter, drawn.shape))[goes_on[present]],
        )
        position[rows + 1], velocity[rows + 1] = position[rows] + drawn * model.step, drawn
        age[rows + 1] = age[rows] + 1
    return position, velocity, age


def _clearance(walkers: Walkers, offered: Array, step: float, rng: np.random.Generator) -> Array:
    """Each neighbour is somewhere in a step of their own."""
    one, other, apart = pairs_within(walkers.position, walkers.position, _RANGE / 2)
    one, other = one[apart > 0], other[apart > 0]
    rows = np.column_stack([walkers.position[other], walkers.velocity[other], rng.uniform(0, step, len(one))])
    obstacles = Obstacles(step, rows, one, np.full(len(one), -1), np.zeros(len(one)))
    return obstacles.clearance(np.arange(len(walkers)), walkers.position, offered)


def _motion(walkers: Walkers, rows: Array) -> dict[str, Array]:
    walking = rows[np.minimum(walkers.speed[rows], walkers.speed[rows - 1]) >= STANDING]
    turns = wrapped(walkers.heading[walking] - walkers.heading[walking - 1])
    return {"speed": walkers.speed[rows], "turn": np.degrees(turns)}


def _spacing(walkers: Walkers, frames: Array, rows: Array) -> dict[str, Array]:
    # Each frame gets a stretch of floor of its own.
    positions = walkers.position + np.outer(frames, [np.ptp(walkers.position) + 2 * _RANGE, 0])
    one, other, apart = pairs_within(positions[rows], positions, _RANGE)
    is_other = other != rows[one]
    one, other, apart = rows[one[is_other]], other[is_other], apart[is_other]
    ahead = ((positions[other] - positions[one]) * unit_vectors(walkers.heading[one])).sum(axis=1)
    follows = (ahead > 0) & (apart**2 - ahead**2 < _LANE**2) & (walkers.speed[one] >= STANDING)
    gaps = pd.Series(ahead[follows] / walkers.speed[one[follows]]).groupby(one[follows]).min()
    return {"headway": gaps.to_numpy(), "nearest_neighbour": pd.Series(apart).groupby(one).min().to_numpy()}
