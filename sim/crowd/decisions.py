"""When people decide on their next step: all at multiples of the step, or each at times of their own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.floor_field import FloorField
from sim.dynamics.model import MotionModel

INSTANT = 1e-7  # Times this close are the same, s.
_SLOTS = 11  # Times within a step at which people decide. A pass over the crowd for each person is too slow.


class DecisionTimes:
    def __init__(self, models: Sequence[MotionModel], own_clocks: bool, rng: np.random.Generator) -> None:
        self._models, self._own_clocks, self._rng = models, own_clocks, rng
        self._origin = rng.random()  # Of the slots, so that they have nothing to do with the frames, s.

    def tick_after(self, time: float, due: Array) -> float:
        """The next time at which someone may come in, or one of the steps that end at `due` does."""
        ticks = [
            _next_multiple(time, model.step / _SLOTS, self._origin)
            if self._is_own(model)
            else _next_multiple(time, model.step, 0.0)
            for model in self._models
        ]
        return float(min(*ticks, due[due > time + INSTANT].min(initial=np.inf)))

    def phase_for(self, time: float, model: MotionModel, *, is_early: bool) -> float:
        """Of someone who comes in now. Those who are there from the start would otherwise share one."""
        if not is_early:
            return time
        return float(self._origin + self._rng.integers(_SLOTS) * model.step / _SLOTS)

    def ends_of_steps(self, time: float, model: MotionModel, phases: Array) -> Array:
        """After a change of model, the first step lasts from half to one and a half of the new length."""
        if not self._is_own(model):
            return np.full(len(phases), _next_multiple(time + model.step / 2, model.step, 0.0))
        return np.round(_next_multiple(time + model.step / 2, model.step, phases), 9)

    def _is_own(self, model: MotionModel) -> bool:
        return self._own_clocks and not isinstance(model, FloorField)


def _next_multiple(time: float, step: float, origin: Any) -> Any:
    return origin + (np.floor((time - origin + INSTANT) / step) + 1) * step
