"""Observed steps as choices: what each walker saw, what was open, and what they took."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.dynamics.catalogue import MODELS
from sim.dynamics.model import Surroundings, Walkers
from sim.dynamics.step_choice import Situations, StepChoice
from sim.formats.trajectories.table import Trajectories
from sim.world.walls import Walls
from tracker.estimation.knots import continues, is_logged, knots_of, made_up, runs_of

STANDING = 0.2  # A slower person's heading is mostly noise, m/s.
_MEMORY = 8  # Steps over which the direction that someone has been walking in is taken.
_FORESIGHT = 6  # With hindsight, people aim for where they are this many steps later.
_GOAL_RANGE = 2.0  # The direction of a nearer place would give the next step away, m.


@dataclass(frozen=True)
class Choices:
    situations: Situations
    chosen: Array
    person: Array
    left_out: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.chosen)

    def __getitem__(self, rows: Array | slice) -> "Choices":
        return Choices(self.situations[rows], self.chosen[rows], self.person[rows])

    @classmethod
    def joined(cls, parts: Sequence["Choices"]) -> "Choices":
        chosen, person = np.hstack([[part.chosen, part.person] for part in parts])
        return cls(joined([part.situations for part in parts]), chosen, person)


def joined(parts: Sequence[Situations]) -> Situations:
    columns = zip(*((part.velocity, part.features, part.log_open) for part in parts), strict=True)
    return Situations(*map(np.concatenate, columns))


def observed_choices(
    trajectories: Trajectories, model: StepChoice, walls: Walls, *, hindsight: bool = False
) -> Choices:
    """Every step that follows another. Only with `hindsight` does a situation draw on what came later."""
    knots = knots_of(trajectories, model.step)
    logged, goes_on = is_logged(knots), continues(knots)
    walkers, aim = walkers_on(knots, model.step, hindsight=hindsight)
    rows = np.flatnonzero(goes_on & np.isfinite(walkers.speed))
    # In a simulated crowd, whoever has arrived is gone before the others choose.
    noticed = np.isfinite(walkers.speed) & (goes_on | (not logged))
    situations = situations_at(model, knots, walkers, aim, rows, noticed, walls)
    chosen = model.classify(walkers[rows], model.step, walkers.position[rows + 1])
    unfit = {"standing": walkers.speed[rows] < STANDING}
    if logged:
        after = knots.iloc[rows + 1]
        unfit = {"forced": after["forced"].to_numpy() != 0}
        situations.log_open[~_logged_as_open(after, model)] = -np.inf
    elif hindsight and model.uses_goal:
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


def walkers_on(knots: pd.DataFrame, step: float, *, hindsight: bool = False) -> tuple[Walkers, Array]:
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
    if hindsight:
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
    model: StepChoice,
    knots: pd.DataFrame,
    walkers: Walkers,
    aim: Array,
    rows: Array,
    noticed: Array,
    walls: Walls,
) -> Situations:
    """The situations at some `rows` of the knots, among those who are `noticed` at the same moment."""
    parts, places = [model.situations(walkers[rows[:0]], Surroundings(), aim[:0])], [rows[:0]]
    for own, others in moments(knots["frame"].to_numpy(), rows, np.flatnonzero(noticed)):
        parts.append(
            model.situations(walkers[rows[own]], Surroundings(walkers[others], walls), aim[rows[own]])
        )
        places.append(own)
    return joined(parts)[np.argsort(np.concatenate(places))]


def moments(frames: Array, rows: Array, others: Array) -> Iterator[tuple[Array, Array]]:
    """For each frame that has some of `rows`: their places in `rows`, and the `others` in that frame."""
    order, others = np.argsort(frames[rows], kind="stable"), others[np.argsort(frames[others], kind="stable")]
    distinct, starts = np.unique(frames[rows][order], return_index=True)
    bounds = [np.searchsorted(frames[others], distinct, side) for side in ("left", "right")]
    for own, low, high in zip(np.split(order, starts[1:]), *bounds, strict=False):
        yield own, others[low:high]


def _logged_as_open(steps: pd.DataFrame, model: StepChoice) -> Array:
    """Everything counts as open where the log is silent, or numbers the steps of another fan."""
    others = [name for name, kind in MODELS.items() if getattr(kind, "fan", None) is not model.fan]
    bits = steps["open_steps"].mask(steps["model"].isin(others)).fillna(-1).to_numpy().astype(np.int64)
    return (bits[:, None] >> np.arange(len(model.fan))) & 1 == 1
