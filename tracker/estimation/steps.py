"""Observed steps as choices: what each walker saw, what was open, and what they took."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.dynamics.catalogue import MODELS
from sim.dynamics.model import Walkers
from sim.dynamics.step_choice import Situations, StepChoice
from sim.formats.trajectories.table import Trajectories
from sim.world.walls import Walls
from tracker.estimation.knots import continues, is_logged, made_up, runs_of
from tracker.estimation.neighbours import TOGETHER, Passing, joined
from tracker.estimation.phases import knots_at_decisions

STANDING = 0.2  # A slower person's heading is mostly noise, m/s.
_MEMORY = 8  # Steps over which the direction that someone has been walking in is taken.
_FORESIGHT = 6  # Offline, people aim for where they are this many steps later.
_GOAL_RANGE = 2.0  # The direction of a nearer place would give the next step away, m.


@dataclass(frozen=True)
class Choices:
    situations: Situations
    chosen: Array
    person: Array
    left_out: dict[str, int] = field(default_factory=dict)
    copies: int = 1  # How many draws of the same steps these are.

    def __len__(self) -> int:
        return len(self.chosen)

    def __getitem__(self, rows: Array | slice) -> "Choices":
        return Choices(self.situations[rows], self.chosen[rows], self.person[rows])

    @classmethod
    def joined(cls, parts: Sequence["Choices"]) -> "Choices":
        chosen, person = np.hstack([[part.chosen, part.person] for part in parts])
        return cls(joined([part.situations for part in parts]), chosen, person)


def is_queuing(model: StepChoice, usual_speed: Array) -> Array:
    """Someone who has only shuffled has shown neither the speed that they prefer nor where they are going."""
    return model.uses_goal & (usual_speed < model.min_speed)


def observed_choices(
    trajectories: Trajectories, model: StepChoice, walls: Walls, *, offline: bool = False
) -> Choices:
    """Every step that follows another. Only `offline` does a situation draw on what came later."""
    return choices_on(knots_at_decisions(trajectories, model.step), model, walls, offline=offline)


def choices_on(knots: pd.DataFrame, model: StepChoice, walls: Walls, *, offline: bool = False) -> Choices:
    logged, goes_on = is_logged(knots), continues(knots)
    walkers, aim = walkers_on(knots, model.step, offline=offline)
    rows = np.flatnonzero(goes_on & np.isfinite(walkers.speed))
    situations = situations_at(model, knots, walkers, aim, rows, walls)
    chosen = model.classify(walkers[rows], model.step, walkers.position[rows + 1])
    unfit = {
        "standing": walkers.speed[rows] < STANDING,
        "queuing": is_queuing(model, walkers.preferred_speed[rows]),
    }
    if logged:
        after = knots.iloc[rows + 1]
        unfit = {"forced": after["forced"].to_numpy() != 0}
        situations.log_open[~_logged_as_open(after, model)] = -np.inf
    elif offline and model.uses_goal:
        unfit["with no goal in sight"] = np.isnan(aim[rows])
    unfit["filled in"] = made_up(knots, rows)
    unfit["not open"] = np.isinf(situations.log_open[np.arange(len(rows)), chosen])
    kept, left_out = sifted(len(rows), unfit)
    return replace(Choices(situations, chosen, walkers.person[rows])[kept], left_out=left_out)


def sifted(count: int, unfit: dict[str, Array]) -> tuple[Array, dict[str, int]]:
    """The steps to keep, and how many fall to each reason in turn."""
    kept, left_out = np.ones(count, bool), {}
    for reason, rows in unfit.items():
        if (rows & kept).any():
            left_out[reason] = int((rows & kept).sum())
            kept &= ~rows
    return kept, left_out


def walkers_on(knots: pd.DataFrame, step: float, *, offline: bool = False) -> tuple[Walkers, Array]:
    """Each knot's walker and the direction of their aim. The speed is NaN where no step leads there."""
    position, runs = knots[["x", "y"]].to_numpy(float), runs_of(knots)
    row, run = np.arange(len(knots)), np.repeat(np.arange(len(runs) - 1), np.diff(runs))
    first, last = runs[run], runs[run + 1] - 1
    velocity = np.where((row > first)[:, None], position - position[row - 1], np.nan) / step
    walkers = Walkers.at(position, velocity, knots["id"].to_numpy())
    if is_logged(knots):
        walkers = replace(
            walkers, heading=knots["heading"].to_numpy(float), speed=knots["speed"].to_numpy(float)
        )
    speeds = pd.Series(walkers.speed).groupby(run)
    if offline:
        preferred, way = speeds.transform("median"), position[np.minimum(row + _FORESIGHT, last)] - position
        way[np.hypot(*way.T) < _GOAL_RANGE] = np.nan
    else:
        preferred = speeds.cumsum() / pd.Series(np.isfinite(walkers.speed)).groupby(run).cumsum()
        way = position - position[np.maximum(row - _MEMORY, first)]
    aim, preferred = np.arctan2(way[:, 1], way[:, 0]), np.maximum(preferred.to_numpy(), STANDING)
    if is_logged(knots) and knots["aim"].notna().all():
        # A row describes the step that led to it.
        aim, preferred = (np.roll(knots[name].to_numpy(), -1) for name in ("aim", "preferred_speed"))
        preferred = np.where(row == last, knots["preferred_speed"], preferred)
    return replace(walkers, preferred_speed=preferred), aim


def situations_at(
    model: StepChoice, knots: pd.DataFrame, walkers: Walkers, aim: Array, rows: Array, walls: Walls
) -> Situations:
    """The situations at some `rows` of the knots, among all whose velocity is known at that moment."""
    times, moved = knots["time"].to_numpy(float), np.flatnonzero(np.isfinite(walkers.speed))
    # In a simulated crowd, whoever has arrived is gone before the others choose.
    until = np.where(continues(knots) | (not is_logged(knots)), np.inf, times - 2 * TOGETHER)
    presence = np.array([np.full(len(moved), -np.inf), until[moved]])
    passing = Passing(walkers[moved], times[moved], model.step, presence)
    return passing.situations(model, walkers[rows], times[rows], aim[rows], walls)


def _logged_as_open(steps: pd.DataFrame, model: StepChoice) -> Array:
    """Everything counts as open where the log is silent, or numbers the steps of another fan."""
    others = [name for name, kind in MODELS.items() if getattr(kind, "fan", None) is not model.fan]
    bits = steps["open_steps"].mask(steps["model"].isin(others)).fillna(-1).to_numpy().astype(np.int64)
    return (bits[:, None] >> np.arange(len(model.fan))) & 1 == 1
