"""From the surrogate model's finalists to one layout, by runs of the real tracker."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eval.planning.crowds import STEP, Crowds
from eval.planning.layouts import Designer, Layout, limits_of
from eval.planning.options import cost_of, with_sensors
from eval.planning.prediction import shortfall_of
from eval.planning.search import Limits
from eval.planning.trials import Scored, Trials, pixels_a_second
from sim.scenario.plan_settings import PlanSettings
from sim.scenario.schema import Scenario

log = logging.getLogger("crowdtwin")

CHOOSING_SEEDS, FRESH_SEEDS = 20, 100  # Where each begins, after the scenario's seed.
_PIXELS = 3.6e9  # To render in all of a plan's runs. Estimated as ten minutes on 2 cores.
_SHORTEST = 10.0  # s
_MOST_SIZES = 3  # Numbers of sensors that are tried at first for a target.
_MOST_WINNERS = 3  # Layouts that are scored on fresh seeds for one.
_MOST_OPTIMISM = 3.0  # The largest factor by which fresh seeds correct the other layouts' shortfalls.
_FACTORS = (0.5, 1.5)  # A few runs do not show the surrogate model to be out by more.


@dataclass
class Finalist:
    layout: Layout
    scored: Scored | None  # On the choosing seeds.
    fresh: Scored | None = None  # On fresh seeds, if it has been a winner.


@dataclass
class Chooser:
    """Without `trials`, the surrogate model alone chooses."""

    scenario: Scenario
    plan: PlanSettings
    designer: Designer
    crowds: Crowds
    trials: Trials | None
    tried: list[Finalist] = field(default_factory=list)
    duration: float | None = None  # Of each run, s. It is set by the first layout.
    # For a target, by the number of sensors: the predicted layout and shortfall, and the best finalist.
    _steps: list[tuple[Layout, float]] = field(default_factory=list)
    _by_size: dict[int, Finalist] = field(default_factory=dict)
    _optimism: float = 1.0  # Of the choosing seeds: a refuted winner's fresh shortfall over its first one.

    def best_within(self, limits: Limits) -> Finalist:
        layouts = self.designer.finalists(limits, self.plan.finalists) if limits.count else [[]]
        layouts = [one for one in layouts if one or self.scenario.sensors] or [[]]
        if not self.trials or not (layouts[0] or self.scenario.sensors):
            self.tried += [Finalist(layout, None) for layout in layouts]
            return self.tried[-len(layouts)]
        scored = self._run(layouts, CHOOSING_SEEDS, self.plan.choosing_seeds, "to choose among them")
        self.tried += (found := [Finalist(*pair) for pair in zip(layouts, scored, strict=True)])
        return min(found, key=self._rank)

    def least_for(self, goal: float, limits: Limits) -> Finalist:
        """The fewest or cheapest sensors within the goal's shortfall, or else the best. It has a fresh score.

        A layout may meet the goal on the choosing seeds by chance. If fresh seeds refute it, the choosing
        crowds were easy, so every layout's shortfall is scaled up. The next one is tried on other fresh
        seeds, and the last try goes to the best layout at any cost.
        """
        self._steps = self.designer.growth(limits, goal)
        if not self.trials:
            return self.best_within(limits_of(self._steps[-1][0]))
        for attempt in range(_MOST_WINNERS):
            self._bracket(goal, limits, _MOST_SIZES + attempt)
            meeting = [one for one in self.tried if self._shortfall(one) <= goal]
            if not meeting or attempt == _MOST_WINNERS - 1:
                meeting = [min(self.tried, key=self._rank)]
            winner = min(meeting, key=lambda one: (cost_of(one.layout), len(one.layout), self._rank(one)))
            expected = self._shortfall(winner)
            self.score_afresh(winner, attempt)
            if self._shortfall(winner) <= goal:
                return winner
            if expected > goal:
                break
            ratio = self._shortfall(winner) / max(expected, 1e-3)
            self._optimism = min(self._optimism * ratio, _MOST_OPTIMISM)
        return min((one for one in self.tried if one.fresh), key=self._rank, default=winner)

    def _bracket(self, goal: float, limits: Limits, most: int) -> None:
        """Try up to `most` sizes in all, until one meets the goal and one fewer does not."""
        steps, found = self._steps, self._by_size
        size = max(found, default=len(steps) - 1)
        while size in found or len(found) < most:
            if size not in found:
                found[size] = self.best_within(limits_of(steps[size][0]))
            # The surrogate model is taken to be out by about the same factor with other numbers of sensors.
            shortfall = self._shortfall(found[size])
            quick_goal = goal * float(np.clip(steps[size][1] / max(shortfall, 1e-3), *_FACTORS))
            if shortfall > goal and size == len(steps) - 1:
                steps += self.designer.growth(limits, min(quick_goal, 0.999 * steps[-1][1]), steps[-1][0])[1:]
            enough = next(
                (count for count, (_, own) in enumerate(steps) if own <= quick_goal), len(steps) - 1
            )
            low = max((count for count in found if self._shortfall(found[count]) > goal), default=-1) + 1
            high = min((count for count in found if count >= low), default=len(steps))
            if (low := max(low, int(not self.scenario.sensors))) >= high:
                return
            size = min(max(enough, low), high - 1)

    def score_afresh(self, winner: Finalist, attempt: int = 0) -> None:
        if self.trials and (winner.layout or self.scenario.sensors) and not winner.fresh:
            seeds = self.plan.fresh_seeds
            first = FRESH_SEEDS + attempt * seeds
            winner.fresh = self._run([winner.layout], first, seeds, "for the winner's score")[0]

    def _shortfall(self, one: Finalist, measure: str | None = None) -> float:
        measure = measure or self.designer.measure
        scored = one.fresh or one.scored
        score = scored.pooled(measure) if scored else math.nan
        if math.isnan(score):
            return math.inf
        return shortfall_of(measure, score) * (1 if one.fresh else self._optimism)

    def _rank(self, one: Finalist) -> tuple[float, float]:
        return self._shortfall(one), self._shortfall(one, "idf1")

    def _run(self, layouts: Sequence[Layout], offset: int, seeds: int, purpose: str) -> list[Scored]:
        assert self.trials
        scenarios, first = (
            [with_sensors(self.scenario, layout) for layout in layouts],
            self.scenario.seed + offset,
        )
        self.duration = self.duration or self.plan.duration or self._affordable(scenarios[0])
        if self.trials.progress:
            runs = f"{len(layouts)} × {seeds} runs of {self.duration:g} s"
            sensors = "one new sensor" if len(layouts[0]) == 1 else f"{len(layouts[0])} new sensors"
            log.info("The real tracker makes %s with %s, %s.", runs, sensors, purpose)
        return self.trials.run(scenarios, range(first, first + seeds), self.duration)

    def _affordable(self, scenario: Scenario) -> float:
        runs = self.plan.finalists * self.plan.choosing_seeds + self.plan.fresh_seeds
        shortest = _SHORTEST
        if self.designer.measure == "od_accuracy":  # Only whole journeys count.
            shortest += 1.5 * STEP * float(np.median(np.diff(self.crowds.paths)[self.crowds.is_whole]))
        seconds = _PIXELS / max(pixels_a_second(scenario) * runs, 1)
        return min(scenario.duration, float(round(max(seconds, shortest))))
