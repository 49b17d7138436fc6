"""The steps that could lie behind noisy paths, drawn again and again as the model is learned."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.dynamics.model import Walkers
from sim.dynamics.step_choice import Situations, StepChoice
from sim.formats.trajectories.table import Trajectories
from tracker.estimation.choice_sets import Obstacles, Room, looks_beyond
from tracker.estimation.knots import require_steps
from tracker.estimation.mixture_kalman import LEAST_NOISE, NOISE, NoisyPaths
from tracker.estimation.neighbours import TOGETHER, Passing
from tracker.estimation.phases import SHARP, phases_of
from tracker.estimation.request import FitRequest
from tracker.estimation.samples import Samples
from tracker.estimation.steps import STANDING, Choices, is_queuing, sifted, walkers_on

_SETTLING, _TRIALS = 4, 10  # Rounds for the noise alone, and phases that are tried between two sets of them.
_FEW, _MANY = 50, 100  # Particles a path.
_MEMORY = 0.6  # Of the mean paths, from round to round.
_FIRST_LEVEL = 0.01  # m
_SHIFTS = (0.1, 0.05, 0.05, 0.02, 0.02, 0.005, 0.001, 0.0002)  # Proposed for each phase in a round, in steps.
_UNEXPLAINED = 0.01  # Chance of a step that is none of the choices, until it is estimated.
_SQUEEZED = 2e-4  # Chance of a step that seems closed. It is then left out.
_NUDGE = 1e-3


@dataclass(frozen=True)
class Draw:
    choices: Choices
    level_scores: Array  # (people, levels): the slopes of the log-likelihood against their logarithms.
    level_information: Array


class Imputer:
    def __init__(self, trajectories: Trajectories, model: StepChoice, request: FitRequest) -> None:
        self._model, self._request, self._rng = model, request, stream(request.seed, "imputation")
        self._samples = samples = Samples.of(trajectories, model.step)
        self.people, self._factors = samples.ids, np.append(model.fan.complex_factors(), 0)
        require_steps(int(np.maximum(np.diff(samples.spans, axis=0) // model.step - 1, 0).sum()), model.step)
        phases = phases_of(samples)
        self.shares_clock, self.is_exact, self._doubt = phases.is_shared, phases.noise < SHARP, 0.0
        self._coefficients: Array | None = None
        self._means: Array = np.empty((0, 3), complex)
        self._adopt(phases.values)
        self._free = np.array([request.noise is None, *[True] * 4])
        self.levels = np.full(5, LEAST_NOISE if self.is_exact else _FIRST_LEVEL)
        self.levels[NOISE] = np.nan_to_num(phases.noise, nan=0.02) if self._free[NOISE] else request.noise
        self.levels = np.maximum(self.levels, LEAST_NOISE)
        # Of each branch, after a slow step and after a fast one.
        self._shares = np.tile(np.append(np.ones(len(model.fan)) / len(model.fan), _UNEXPLAINED), (2, 1))
        self.room: Room | None = None
        self._settle()
        if phases.noise >= SHARP:
            self._search_phases()
            self._settle()

    def draws(self, coefficients: Array | None, count: int) -> list[Draw]:
        """Without coefficients, each choice is as likely as its share so far."""
        self._coefficients = coefficients
        every = self._redraw(count, _FEW if self.is_exact else _MANY)
        paths = self._paths(self._phases)
        # A choice is scored in the situation that it was drawn in, which knew only the rows so far.
        states, smoothed = np.stack([paths.means(branches, self.levels) for branches in every], axis=1)
        # A draw of a neighbour's path would add its error to the terms and weaken them. The mean does not.
        means = np.mean(
            [np.column_stack([own, np.exp(1j * np.angle(own[:, 1]))]) for own in smoothed], axis=0
        )
        self._means = _MEMORY * self._means + (1 - _MEMORY) * means if len(self._means) else means
        self._look_round(self._means, states[0], every[0])
        return [
            Draw(self._choices(own, branches), *self._level_scores(paths, branches))
            for own, branches in zip(states, every, strict=True)
        ]

    def _adopt(self, phases: Array) -> None:
        samples = self._samples
        self._phases, self._layout = phases, (layout := samples.layout(phases))
        self._path, self._steps = layout.path, np.arange(layout.bounds[-1])
        self._person = samples.ids[samples.owner[self._path]]
        self._is_first, self._is_last = (
            np.isin(self._steps, at) for at in (layout.bounds, layout.bounds - 1)
        )
        self._branches = np.empty(0, np.int64)

    def _paths(self, phases: Array) -> NoisyPaths:
        return NoisyPaths(self._samples.lines(phases, self._layout), self._layout.bounds, self._factors)

    def _settle(self) -> None:
        for _ in range(_SETTLING):
            self._redraw(1, _FEW)

    def _search_phases(self) -> None:
        """The few turns and speeds on offer tell a phase far better than a free broken line does."""
        samples, people = self._samples, len(self._phases)
        origin = np.angle(np.exp(2j * np.pi * self._phases / samples.step).sum()) * samples.step / (2 * np.pi)
        trials, found = origin + samples.step * np.arange(_TRIALS) / _TRIALS, []
        for trial in trials:
            self._adopt(np.full(people, trial))
            logs = self._paths(self._phases).draw(self._prior, self.levels, 0, _FEW, self._rng)[1]
            found.append(samples.by_person(logs, self._layout))
        logs = np.array(found)
        self.shares_clock = logs.sum(axis=1).max() >= (logsumexp(logs, axis=0) - np.log(_TRIALS)).sum()
        own = (logs + self._rng.gumbel(size=logs.shape)).argmax(axis=0)
        self._adopt(trials[np.full(people, logs.sum(axis=1).argmax()) if self.shares_clock else own])

    def _redraw(self, count: int, particles: int) -> Array:
        """The branches, and then the phases and the noise levels that suit them."""
        if len(self._branches):
            self._shift_phases(self._branches)
        paths = self._paths(self._phases)
        every = paths.draw(self._prior, self.levels, count, particles, self._rng)[0]
        self._branches = branches = every[0]
        self.levels = paths.likeliest_levels(branches, self.levels, self._free)
        is_fast = np.abs(paths.means(branches, self.levels)[0, :, 1]) >= STANDING * self._model.step
        counts, rows = np.ones(self._shares.shape), np.flatnonzero(~self._is_last)
        np.add.at(counts, (is_fast[rows].astype(int), branches[rows + 1]), 1)
        self._shares = counts / counts.sum(axis=1, keepdims=True)
        return every

    def _shift_phases(self, branches: Array) -> None:
        """By Metropolis steps."""
        if self._samples.is_sparse:
            return

        def logs_of(phases: Array) -> Array:
            logs = self._paths(phases).log_densities(branches, self.levels)
            return (
                logs.sum(keepdims=True) if self.shares_clock else self._samples.by_person(logs, self._layout)
            )

        before, logs = self._phases, logs_of(self._phases)
        for shift in _SHIFTS:
            tried = self._phases + shift * self._model.step * self._rng.standard_normal(len(logs))
            new = logs_of(tried)
            is_taken = new - logs > -self._rng.exponential(size=len(logs))
            self._phases, logs = np.where(is_taken, tried, self._phases), np.where(is_taken, new, logs)
        self._doubt = 0.0 if self.shares_clock else 1.5 * float(np.median(np.abs(self._phases - before)))

    def _prior(self, steps: Array, states: Array) -> Array:
        """Each particle faces the situation of its own place, heading and speed."""
        is_fast = np.abs(states[:, 1]) >= STANDING * self._model.step
        probabilities = self._shares[is_fast.astype(int)]
        if self._coefficients is not None:
            rows = np.flatnonzero(is_fast & ~self._is_first[steps])
            situations = self._situations(steps[rows], states[rows])
            own = self._probabilities(situations) + _SQUEEZED * np.isinf(situations.log_open)
            probabilities[rows, :-1] = own * (1 - probabilities[rows, -1:])
        return probabilities

    def _probabilities(self, situations: Situations) -> Array:
        if self._coefficients is None:
            return np.tile(self._shares[1, :-1], (len(situations), 1))
        return np.exp(self._model.log_probabilities(situations, self._coefficients))

    def _walkers(self, steps: Array, states: Array) -> Walkers:
        position, last = (np.column_stack([part.real, part.imag]) for part in states.T)
        return Walkers.at(position, last / self._model.step, self._person[steps])

    def _situations(self, steps: Array, states: Array, *, closes: bool = True) -> Situations:
        walkers = replace(self._walkers(steps, states), preferred_speed=self._preferred[steps])
        situations = self._passing.situations(
            self._model, walkers, self._times[steps], self._aim[steps], self._request.walls
        )
        if closes and self.room:
            clearance = self._obstacles.clearance(steps, walkers.position, situations.velocity)
            situations.log_open[:] += self.room.log_open(clearance)
        return situations

    def _look_round(self, means: Array, states: Array, branches: Array) -> None:
        """Set what the walkers face from the mean paths, and the room that they keep from one draw."""
        samples, step, walkers = self._samples, self._model.step, self._walkers(self._steps, means[:, :2])
        numbers = self._layout.numbers
        self._times = self._phases[samples.owner[self._path]] + numbers * step
        knots = pd.DataFrame(
            {"id": self._path, "frame": numbers, "x": means[:, 0].real, "y": means[:, 0].imag}
        )
        known, self._aim = walkers_on(knots, step, offline=self._request.offline)
        self._preferred = known.preferred_speed
        together = min(max(TOGETHER, 1.5 * self._doubt), step / 8)
        presence = samples.spans[:, self._path] + [[-samples.interval - TOGETHER], [samples.interval]]
        presence[1] = np.where(self._is_last, np.minimum(presence[1], self._times - 2 * together), np.inf)
        self._passing = Passing(
            walkers, self._times, step, presence, together=together, certainty=np.abs(means[:, 2])
        )

        drawn = self._walkers(self._steps, states)
        situations = self._situations(self._steps, states, closes=False)
        unfit = np.any(list(self._unfit(drawn, branches, situations).values()), axis=0) | self._is_last
        chosen, probabilities = np.where(unfit, -1, np.roll(branches, -1)), self._probabilities(situations)
        obstacles = Obstacles.of(walkers, self._times, step, presence, max(self._doubt, TOGETHER / 2))
        for _ in range(1 if self.room else 3):
            self._obstacles = obstacles.ordered(
                drawn.position, situations.velocity, probabilities, chosen, self.room or Room(), self._rng
            )
            clearance = self._obstacles.clearance(self._steps, drawn.position, situations.velocity)
            self.room = Room.likeliest(clearance[~unfit], probabilities[~unfit], chosen[~unfit], self.room)

    def _unfit(self, walkers: Walkers, branches: Array, situations: Situations) -> dict[str, Array]:
        """Why the decision at the end of each step may be of no use."""
        chosen, options = np.roll(branches, -1), len(self._model.fan)
        unfit = {"first on their path": self._is_first, "standing": walkers.speed < STANDING}
        unfit["queuing"] = is_queuing(self._model, self._preferred)
        if self._samples.filled.any():
            marks = replace(self._samples, seen=self._samples.filled + 0j)
            filled = marks.lines(self._phases, self._layout)["middle"].real > 0
            unfit["filled in"] = filled | np.roll(filled, -1)
        unfit["none of the choices"] = chosen == options
        unfit["not open"] = np.isinf(situations.log_open[self._steps, np.minimum(chosen, options - 1)])
        return unfit

    def _choices(self, states: Array, branches: Array) -> Choices:
        walkers, site = self._walkers(self._steps, states), self._request.site
        situations, rows = self._situations(self._steps, states), np.flatnonzero(~self._is_last)
        unfit = self._unfit(walkers, branches, situations)
        if site and site.tracking_area:
            unfit["looking beyond the tracking area"] = looks_beyond(site, walkers, self._model.step)
        kept, left_out = sifted(len(rows), {reason: own[rows] for reason, own in unfit.items()})
        rows = rows[kept]
        return Choices(situations[rows], branches[rows + 1], self._person[rows], left_out)

    def _level_scores(self, paths: NoisyPaths, branches: Array) -> tuple[Array, Array]:
        logs, nudges = paths.log_densities(branches, self.levels), np.exp(_NUDGE * np.eye(5)[self._free])
        slopes = (
            np.array([paths.log_densities(branches, self.levels * one) - logs for one in nudges]) / _NUDGE
        )
        return np.column_stack(
            [self._samples.by_person(one, self._layout) for one in slopes]
        ), slopes @ slopes.T
