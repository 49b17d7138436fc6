"""The layouts that a plan needs from the search: finalists, and the best found for each number of sensors."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from eval.planning.constants import CONSTANTS, Constants
from eval.planning.crowds import Crowds
from eval.planning.kinds import devices_of
from eval.planning.options import Option, Placement, cost_of, usable
from eval.planning.prediction import MEASURES, Prediction, shortfall_of
from eval.planning.search import Limits, Search
from eval.planning.sight import Pose
from sim.common.progress import with_progress
from sim.common.seeds import stream
from sim.scenario.schema import Scenario

Layout = list[Placement]

_SWEEPS = 10
_POLISHED = 6  # Sensors that are refined after one is added or taken out.
_SAME_POSITION, _SAME_SHORTFALL = 0.5, 0.01  # m, and a share.
_LEAST_GAIN, _PATIENCE = 0.03, 3  # Growth ends when so many sensors in a row each gain under this share.


class Candidate(NamedTuple):
    layout: Layout
    shortfall: float

    def is_like(self, other: "Candidate") -> bool:
        """Whether both have the same devices at the same positions, with aims that are equally good."""
        return (
            len(self.layout) == len(other.layout)
            and math.isclose(self.shortfall, other.shortfall, rel_tol=_SAME_SHORTFALL, abs_tol=1e-9)
            and all(
                any(
                    one.device.name == twin.device.name
                    and math.dist(one.pose[:2], twin.pose[:2]) < _SAME_POSITION
                    for twin in other.layout
                )
                for one in self.layout
            )
        )


def prediction_for(
    scenario: Scenario, crowds: Crowds, measure: str = "idf1", constants: Constants = CONSTANTS
) -> Prediction:
    """With the sensors that the scenario already has."""
    prediction = Prediction(crowds, scenario.conditions, measure, constants)
    for _, optics, pose in devices_of(scenario.sensors):
        prediction.add(prediction.look(optics, pose))
    return prediction


def predicted(
    scenario: Scenario, tables: Sequence[pd.DataFrame], layouts: Sequence[Layout]
) -> dict[str, list[list[float]]]:
    """For each measure and each layout, the surrogate model's score on each crowd by itself."""
    scores: dict[str, list[list[float]]] = {measure: [[] for _ in layouts] for measure in MEASURES}
    for table in tables:
        search = Search(prediction_for(scenario, Crowds.of([table], scenario)), [], stream(0))
        for row, layout in enumerate(layouts):
            search.adopt(layout)
            for measure, score in search.prediction.scores().items():
                scores[measure][row].append(score)
    return scores


@dataclass(frozen=True)
class Designer:
    predict: Callable[[], Prediction]  # A new one, without any planned sensor.
    options: Sequence[Option]
    measure: str
    seed: int
    progress: bool = False

    def can_help(self, limits: Limits) -> bool:
        """Whether any device on any mount sees somebody."""
        search = self._search("check")
        return any(search.grow(limits) for _ in range(_PATIENCE))

    def finalists(self, limits: Limits, count: int) -> list[Layout]:
        """The results of separate searches, best first. Layouts that are alike are listed once."""
        found: list[Candidate] = []
        sweeps = self._searches(limits, count, found)
        for _ in with_progress(sweeps, "Searching", count * _SWEEPS, show=self.progress, unit="sweeps"):
            pass
        return [one.layout for one in sorted(found, key=lambda one: one.shortfall)]

    def growth(
        self, limits: Limits, goal: float = 0.0, start: Sequence[Placement] = ()
    ) -> list[tuple[Layout, float]]:
        """From `start`, one more sensor at a time, each with its shortfall in the measure.

        It ends at a shortfall of `goal`, at the limits, or when more sensors no longer help.
        """
        search, slow = self._search("growth"), 0
        search.adopt(start)
        steps = [self._state(search)]
        counts = range(limits.count - len(start))
        for _ in with_progress(counts, "Adding sensors", len(counts), show=self.progress, unit="at most"):
            before = search.prediction.shortfall()
            if steps[-1][1] <= goal or slow == _PATIENCE or not search.grow(limits):
                break
            search.polish(_POLISHED)
            is_slow = before - search.prediction.shortfall() < _LEAST_GAIN * min(before, 0.3)
            slow = slow + 1 if is_slow else 0
            steps.append(self._state(search))
        return steps

    def around(self, layout: Layout, most: Limits) -> list[Layout]:
        """Layouts from one sensor up to a few more than this one, which is among them."""
        search, fewer = self._search("fewer"), []
        search.adopt(layout)
        while search.layout:
            search.shrink()
            search.polish(_POLISHED)
            fewer.append(list(search.layout))
        more = replace(most, count=min(most.count, len(layout) + max(2, len(layout) // 4)))
        return fewer[::-1] + [own for own, _ in self.growth(more, start=layout)]

    def _searches(self, limits: Limits, count: int, found: list[Candidate]) -> Iterator[None]:
        """Add to `found`, and yield after each sweep.

        On a small site, searches end at the same layout, which would leave the real tracker no choice.
        Such a search is made again, without one of that layout's positions.
        """
        for attempt in range(count):
            results = []
            for result in self._sweeps(limits, attempt):
                results.append(result)
                yield
            best = min(results, key=lambda one: one.shortfall)
            if best.layout and any(map(best.is_like, found)):
                avoided = best.layout[attempt % len(best.layout)].pose
                best = min(self._sweeps(limits, attempt, avoided), key=lambda one: one.shortfall)
            if not any(map(best.is_like, found)):
                found.append(best)

    def _sweeps(self, limits: Limits, attempt: int, *avoided: Pose) -> Iterator[Candidate]:
        search = self._search("finalist", attempt)
        search.avoided += avoided
        # Under a budget, many cheap sensors and a few dear ones are both worth a try.
        limits = replace(limits, by_price=limits.by_price and attempt % 2 == 0)
        for heat in np.linspace(1, 0, _SWEEPS).tolist():
            while search.grow(limits):
                pass
            search.improve(limits, heat)
            yield Candidate(
                sorted(usable(search.layout), key=lambda one: one.pose), search.prediction.shortfall()
            )

    def _search(self, *purpose: str | int) -> Search:
        return Search(self.predict(), self.options, stream(self.seed, "plan", *purpose))

    def _state(self, search: Search) -> tuple[Layout, float]:
        return list(search.layout), shortfall_of(self.measure, search.prediction.scores()[self.measure])


def limits_of(layout: Layout) -> Limits:
    """No more sensors than it has, and no dearer."""
    return Limits(len(layout), cost_of(layout) or np.inf, by_price=cost_of(layout) > 0)
