"""Adaptive tracking on bare trajectories: who is where is known, and only how they walk is in question."""

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.common.progress import with_progress
from sim.common.seeds import stream
from sim.dynamics.step_choice import Situations
from sim.formats.trajectories.table import LEADING, Trajectories
from sim.world.site import Site
from sim.world.walls import Walls
from tracker.adaptive.model_set import COLUMNS, LOGIT, NAMES, SHARES, STEADY, WALK, ModelSet
from tracker.adaptive.modes import MotionModes
from tracker.estimation.knots import continues
from tracker.estimation.phases import fitted_knots_at_decisions
from tracker.estimation.steps import situations_at, walkers_on
from tracker.filtering.resampling import systematic
from tracker.filtering.weights import Weights
from tracker.settings import TrackerSettings
from tracker.settings.filters import SEARCHING

_SURPRISE = 0.002  # Density of a step that no model explains, for each m².


def adapt_to_paths(
    paths: Trajectories,
    settings: TrackerSettings,
    site: Site | None,
    *,
    seed: int,
    online: bool,
    progress: bool,
) -> pd.DataFrame:
    """The rows of `paths`, each with the model and parameters of the step that it lies in."""
    model_set, rng = ModelSet(settings, site), stream(seed, "tracker")
    model_set.check_zones()
    step = model_set.logit.step
    knots, noise = fitted_knots_at_decisions(paths, step)
    noise = settings.adaptive.path_noise or noise
    walkers, aim = walkers_on(knots, step)
    moved = np.isfinite(walkers.speed)
    rows = np.flatnonzero(continues(knots) & moved)
    walls = Walls(site.free_floor() if site and settings.walls else None)
    situations = situations_at(model_set.logit, knots, walkers, aim, rows, walls)
    last_steps, next_steps = (
        walkers.velocity[rows] * step,
        walkers.position[rows + 1] - walkers.position[rows],
    )
    found, times = np.empty((len(rows), len(COLUMNS))), knots["time"].to_numpy()[rows + 1]
    count = settings.particles or SEARCHING
    people = (
        np.split(np.arange(len(rows)), np.flatnonzero(np.diff(walkers.person[rows])) + 1) if len(rows) else []
    )
    for own in with_progress(people, "Adapting", len(people), show=progress, unit="people"):
        modes = MotionModes(model_set, walkers.position[rows[own[0]] - 1], count, rng)
        weights = np.ones(count) / count
        for row in own:
            modes.advance(systematic(weights, count, rng.random()), step)
            density = _densities(
                model_set, modes, situations[row : row + 1], last_steps[row], next_steps[row], noise
            )
            weighed = Weights.from_log(np.log(density + _SURPRISE))
            weights = modes.judge(weighed.values, float(weighed.log_mean))
            found[row] = modes.summary
        if not online:
            found[own, : len(SHARES)] = model_set.smoothed(times[own], found[own, : len(SHARES)])
    steps = pd.DataFrame(found, columns=COLUMNS).assign(id=walkers.person[rows], middle=times - step / 2)
    return _on_rows(paths.table, steps, noise, step)


def _densities(
    model_set: ModelSet, modes: MotionModes, situation: Situations, last: Array, taken: Array, noise: float
) -> Array:
    """Of the step taken, under each particle. A step of c × the last involves three noisy positions."""

    def normal(expected: Array, variance: Array) -> Array:
        return np.exp(-((taken - expected) ** 2).sum(axis=-1) / (2 * variance)) / (2 * np.pi * variance)

    models, parameters, logit = modes.models, modes.parameters, model_set.logit
    density = np.empty(len(models))
    for index, model, blur in ((WALK, model_set.walk, 2), (STEADY, model_set.steady, 6)):
        step = model.linear_step(logit.step)
        spread = parameters[models == index, index] * step.noise * logit.step / model.noise
        density[models == index] = normal(step.mean(last), spread**2 + blur * noise**2)
    if len(rows := np.flatnonzero(models == LOGIT)):
        factors = logit.fan.complex_factors()
        by_choice = normal(
            situation.velocity[0] * logit.step, (1 + abs(1 + factors) ** 2 + abs(factors) ** 2) * noise**2
        )
        density[rows] = np.exp(logit.log_probabilities(situation, parameters[rows, LOGIT:])) @ by_choice
    return density


def _on_rows(table: pd.DataFrame, steps: pd.DataFrame, noise: float, step: float) -> pd.DataFrame:
    """A row at the end of a step belongs to it. Rows outside all steps take their person's nearest."""
    rows = table[LEADING].assign(
        height=table.get("height", np.nan), sigma_x=noise, sigma_y=noise, cov_xy=0.0, model=""
    )
    rows["middle"] = rows["time"] - 1e-3 * step
    rows = pd.merge_asof(
        rows.sort_values("middle"), steps.sort_values("middle"), on="middle", by="id", direction="nearest"
    )
    known = rows[SHARES[0]].notna()
    rows.loc[known, "model"] = np.array(NAMES)[rows.loc[known, list(SHARES)].to_numpy().argmax(axis=1)]
    return rows.drop(columns="middle").sort_values(["frame", "id"], ignore_index=True)
