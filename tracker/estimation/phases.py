"""When each person decides, from where their path bends. A phase is one of those times, less whole steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from sim.common.kernels import Array
from sim.formats.trajectories.extras import extra_numbers
from sim.formats.trajectories.table import Trajectories
from tracker.estimation.knots import SAME_TIME, fitted_knots, is_logged, knot_noise, knots_of
from tracker.estimation.mixture_kalman import JITTER, NOISE, NoisyPaths
from tracker.estimation.samples import Layout, Samples

SHARP = 1e-3  # With less noise than this, positions are as good as exact, m.
_TRIALS, _HALVINGS = 16, 11  # Phases that are tried, and then refinements of the best.
_FINER = 4  # A smooth path is one that may bend so many times a step.
_LEAST_BEND = 0.01  # m/s


@dataclass(frozen=True)
class Phases:
    values: Array  # One for each person in order of id, s.
    is_shared: bool
    noise: float  # Of the rows about broken lines that bend at those times, m; NaN if they cannot tell.


def knots_at_decisions(trajectories: Trajectories, step: float, *, shared: bool = False) -> pd.DataFrame:
    """As `knots_of`, but at each person's own decision times, or with `shared` at those of the whole file."""
    if trajectories.table.empty:
        return knots_of(trajectories, step)
    samples = Samples.of(trajectories, step)
    if (knots := _logged_knots(trajectories, samples)) is not None:
        return knots
    phases = phases_of(samples, shared=shared)
    # Interpolation would cut a corner that lies between two rows.
    return _shifted(fitted_knots if phases.noise < SHARP else knots_of, trajectories, samples, phases.values)


def fitted_knots_at_decisions(trajectories: Trajectories, step: float) -> tuple[pd.DataFrame, float]:
    """As `fitted_knots`, at each person's own decision times, and their noise along an axis, m."""
    if trajectories.table.empty:
        return (knots := fitted_knots(trajectories, step)), knot_noise(trajectories, knots, step)
    samples = Samples.of(trajectories, step)
    phases = phases_of(samples).values
    knots = _shifted(fitted_knots, trajectories, samples, phases)
    return knots, knot_noise(_from_phases(trajectories, samples, phases), knots, step)


def are_exact(trajectories: Trajectories, step: float) -> bool:
    """Whether the paths show their steps without noise, as a simulation's do."""
    if trajectories.table.empty:
        return True
    samples = Samples.of(trajectories, step)
    return _logged_knots(trajectories, samples) is not None or bool(phases_of(samples).noise < SHARP)


def phases_of(samples: Samples, *, shared: bool = False) -> Phases:
    """One phase for all, or one for each person, whichever makes the paths likelier.

    Where rows are sparse, or paths bend all the time, a person's first row sets their phase. The best fit
    would be where their path happens to bend most, which would overstate the turning.
    """
    step, people = samples.step, len(samples.ids)
    own = firsts = samples.spans[0][np.unique(samples.owner, return_index=True)[1]] % step
    if samples.is_sparse:
        usual = float(own[np.abs(_offsets(own, own[:100, None], step)).sum(axis=1).argmin()])
        is_shared = shared or bool((np.abs(_offsets(own, usual, step)) < 10 * SAME_TIME).all())
        return Phases(np.full(people, usual) if is_shared else own, is_shared, np.nan)
    lines = _BrokenLines(samples)
    trials = samples.times.min() % step + step * np.arange(_TRIALS) / _TRIALS
    own = np.full(people, trials[0])
    for _ in range(2):
        lines.fit_levels(own)
        logs = np.array([lines.logs(np.full(people, trial)) for trial in trials])
        own = _refined(lines.logs, trials[logs.argmax(axis=0)], step / _TRIALS)
    common = _refined(
        lambda phase: lines.logs(np.full(people, phase[0])).sum(keepdims=True),
        trials[logs.sum(axis=1).argmax(), None],
        step / _TRIALS,
    )
    # A sharp peak may fall between the trials, so the best phase counts too, for the least width of a peak.
    apart = np.maximum(logsumexp(logs, axis=0) - np.log(_TRIALS), lines.logs(own) + np.log(SAME_TIME / step))
    together = lines.logs(np.repeat(common, people)).sum()
    if not shared and _log_if_smooth(samples, firsts) > max(together, apart.sum()):
        return Phases(firsts, False, max(float(lines.levels[NOISE]), SHARP))
    is_shared = shared or bool(together >= apart.sum())
    found = np.repeat(common, people) if is_shared else own
    lines.fit_levels(found)
    return Phases(found % step, is_shared, float(lines.levels[NOISE]))


class _BrokenLines:
    """Paths that may bend in any way, but only once a step."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self.levels = samples, np.zeros(5)
        self.levels[[NOISE, JITTER]] = 0.02, 0.15

    def logs(self, phases: Array) -> Array:
        """Each person's log-likelihood."""
        layout = self._samples.layout(phases)
        paths, branches = self._paths(phases, layout)
        return self._samples.by_person(paths.log_densities(branches, self.levels), layout)

    def fit_levels(self, phases: Array) -> None:
        paths, branches = self._paths(phases, self._samples.layout(phases))
        self.levels = paths.likeliest_levels(branches, self.levels, self.levels > 0)

    def _paths(self, phases: Array, layout: Layout) -> tuple[NoisyPaths, Array]:
        branches = np.zeros(layout.bounds[-1], np.int64)
        branches[layout.bounds[:-1]] = 1
        return NoisyPaths(self._samples.lines(phases, layout), layout.bounds, np.array([1, 0j])), branches


def _log_if_smooth(samples: Samples, phases: Array) -> float:
    lines = _BrokenLines(replace(samples, step=samples.step / _FINER))
    lines.levels[JITTER] /= _FINER**1.5
    lines.fit_levels(phases)
    # A path's first step has the same prior in metres, which is too wide for so short a one.
    return float(lines.logs(phases).sum() + 2 * np.log(_FINER) * len(samples.owner))


def _refined(logs_of: Callable[[Array], Array], phases: Array, width: float) -> Array:
    best = logs_of(phases)
    for halving in range(1, _HALVINGS + 1):
        for tried in (phases - width / 2**halving, phases + width / 2**halving):
            logs = logs_of(tried)
            phases, best = np.where(logs > best, tried, phases), np.maximum(logs, best)
    return phases


def _logged_knots(trajectories: Trajectories, samples: Samples) -> pd.DataFrame | None:
    """The knots of a simulated table that says how each step was chosen."""
    if (phases := _logged_phases(trajectories.table, samples)) is None:
        return None
    return knots if is_logged(knots := _shifted(knots_of, trajectories, samples, phases)) else None


def _logged_phases(table: pd.DataFrame, samples: Samples) -> Array | None:
    """A simulated table has each row's velocity, so two rows tell exactly when it changed between them."""
    motion = extra_numbers(table.sort_values(["id", "time"]), ["heading", "speed"])
    if motion.isna().any(axis=None):
        return None
    velocity, step = (motion["speed"] * np.exp(1j * motion["heading"])).to_numpy(), samples.step
    person = np.repeat(samples.owner, np.diff(samples.bounds))
    is_bend = np.abs(np.diff(velocity)) > _LEAST_BEND
    is_bend[samples.bounds[1:-1] - 1] = False
    rows = np.flatnonzero(is_bend)
    change, gaps = velocity[rows] - velocity[rows + 1], np.diff(samples.times)[rows]
    times = (
        samples.times[rows] % step + ((np.diff(samples.seen)[rows] - velocity[rows + 1] * gaps) / change).real
    )
    pointers = np.zeros(len(samples.ids), complex)
    np.add.at(pointers, person[rows], np.abs(change) ** 2 * np.exp(2j * np.pi * times / step))
    if np.abs(pointers.sum()) >= (1 - 1e-4) * np.abs(pointers).sum():
        pointers[:] = pointers.sum()
    return np.angle(np.where(pointers == 0, pointers.sum(), pointers)) * step / (2 * np.pi)


def _shifted(
    knots_from: Callable[[Trajectories, float], pd.DataFrame],
    trajectories: Trajectories,
    samples: Samples,
    phases: Array,
) -> pd.DataFrame:
    knots = knots_from(_from_phases(trajectories, samples, phases), samples.step)
    return knots.assign(time=knots["time"] + phases[np.searchsorted(samples.ids, knots["id"])])


def _from_phases(trajectories: Trajectories, samples: Samples, phases: Array) -> Trajectories:
    """With each person's times counted from their own phase."""
    table = trajectories.table
    return replace(
        trajectories,
        table=table.assign(time=table["time"] - phases[np.searchsorted(samples.ids, table["id"])]),
    )


def _offsets(phases: Array, origin: Array | float, step: float) -> Array:
    return (phases - origin + step / 2) % step - step / 2
