"""A beam that falls on an edge: it flickers between the two surfaces, or gives a range between them."""

import numpy as np

from sim.common.kernels import Array
from sim.conditions.settings import Conditions

_JUMP = 0.3  # Between neighbouring beams, m.
_SWITCHES = 0.1  # The probability that a flickering beam changes between two scans, as in real bags.
_LONGEST_MIX = 2.0  # Surfaces farther apart than this give separate returns, m.


class EdgeFaults:
    def __init__(self, conditions: Conditions, shape: tuple[int, ...], rng: np.random.Generator) -> None:
        """`shape` is (scanners, beams)."""
        self._mixed, self._rng = conditions.mixed_readings, rng
        self._flickers, self._is_off = rng.random(shape) < conditions.flicker, rng.random(shape) < 0.5

    def perturbed(self, ranges: Array, scenery: Array) -> Array:
        """Both are (scans, scanners, beams), and infinite where nothing returns."""
        if not (self._mixed or self._flickers.any()):
            return ranges
        padded = np.pad(ranges, ((0, 0), (0, 0), (1, 1)), mode="edge")
        behind = np.maximum(padded[..., :-2], padded[..., 2:])
        is_edge = behind > ranges + _JUMP
        is_off = np.logical_xor.accumulate(self._rng.random(ranges.shape) < _SWITCHES) ^ self._is_off
        self._is_off = is_off[-1]
        ranges = np.where(is_edge & (ranges == scenery) & self._flickers & is_off, behind, ranges)
        draws = self._rng.random(ranges.shape)
        is_mixed = is_edge & (draws < self._mixed) & (behind < ranges + _LONGEST_MIX)
        ranges[is_mixed] += (behind[is_mixed] - ranges[is_mixed]) * draws[is_mixed] / self._mixed
        return ranges
