"""How well each particle of an object fits a cell, for each set of edges that it might touch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.common.kernels import Array, kernel
from sim.formats.sensors.angles.visual_angles import AngleFrame
from sim.world.angles import TURN
from tracker.multiview.published.hypotheses import Cell

_MOST_SETS = 128
_NEGLIGIBLE = 1e-5  # Against the likeliest set.


def touching(inset: Array, width: float) -> Array:
    """`inset` is the angle by which an outline lies inside an edge."""
    return np.square(np.maximum(1 - np.square(inset / width), 0))


def not_touching(inset: Array, width: float) -> Array:
    return (inset >= 0) * (1 - touching(inset, width))


@dataclass(frozen=True)
class Contact:
    frame: AngleFrame
    tangents: Array  # (views, 2, particles)
    width: float  # Of the likelihoods, radians.

    def inset(self, edge: int) -> Array:
        interval, side = divmod(edge, 2)
        beyond = self.tangents[self.frame.views[interval], side] - float(self.frame.intervals[interval, side])
        return (beyond - TURN * np.rint(beyond / TURN)) * (1 - 2 * side)

    def is_within(self, sides: list[int]) -> Array:
        return np.all([self.inset(edge) > -self.width for edge in sides], axis=0)

    def likeliest_cells(self, weights: Array) -> list[Cell | None]:
        """For each row of weights, the cell most likely to contain the outline, to within the width."""
        cells, keys = _containing(self.tangents, self.frame.views, self.frame.intervals, self.width)
        contained = np.flatnonzero((cells >= 0).all(axis=0))
        which, distinct = pd.factorize(keys[contained])
        probabilities = [np.bincount(which, row[contained], minlength=len(distinct)) for row in weights]
        return [
            tuple(cells[:, contained[np.argmax(which == own.argmax())]].tolist()) if own.any() else None
            for own in probabilities
        ]

    def edge_sets(
        self, sides: list[int], forced: set[int], weights: Array
    ) -> tuple[list[tuple[int, ...]], Array]:
        """The sets of a cell's sides that some particle may touch, and their likelihoods (sets, particles).

        Every set has the sides in `forced`, which nobody else can touch.
        """
        sets: list[tuple[int, ...]] = [()]
        likelihoods = np.ones((1, self.tangents.shape[2]), np.float32)
        for edge in sorted(sides, key=lambda edge: edge not in forced):
            inset, touched = self.inset(edge), [(*own, edge) for own in sets]
            if edge in forced:
                sets, likelihoods = touched, likelihoods * touching(inset, self.width)
                continue
            factors = np.array([not_touching(inset, self.width), touching(inset, self.width)])
            masses = ((factors * weights) @ likelihoods.T).ravel()
            kept = np.argsort(-masses, kind="stable")[:_MOST_SETS]
            kept = kept[masses[kept] > _NEGLIGIBLE * masses.max(initial=0)]
            likelihoods = likelihoods[kept % max(len(sets), 1)] * factors[kept // max(len(sets), 1)]
            sets = [(sets + touched)[index] for index in kept]
        return [tuple(sorted(own)) for own in sets], likelihoods


@kernel
def _containing(tangents: Array, views: Array, intervals: Array, width: float) -> tuple[Array, Array]:
    """The interval (views, particles) that holds each outline or -1, and a hash of each particle's."""
    cells, keys = np.full((tangents.shape[0], tangents.shape[2]), -1), np.zeros(tangents.shape[2], np.int64)
    for interval in range(len(intervals)):
        view, start, end = views[interval], intervals[interval, 0], intervals[interval, 1]
        for particle in range(tangents.shape[2]):
            first, last = tangents[view, 0, particle], tangents[view, 1, particle]
            shift = 2 * np.pi * np.rint((first - (start + end) / 2) / (2 * np.pi))
            if first - shift > start - width and last - shift < end + width:
                cells[view, particle], keys[particle] = interval, keys[particle] * 1009 + interval
    return cells, keys
