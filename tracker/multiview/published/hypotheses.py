"""Occlusion hypotheses, and how one frame's lead to the next's."""

from typing import NamedTuple

import numpy as np

from sim.formats.sensors.angles.visual_angles import AngleFrame
from sim.world.angles import TURN

Cell = tuple[int, ...]  # An interval for each view.


class Part(NamedTuple):
    label: int
    cell: Cell
    edges: tuple[int, ...]  # Those that the object touches.


Hypothesis = tuple[Part, ...]


def carried_edges(before: AngleFrame, now: AngleFrame) -> dict[int, int]:
    """The edge that each of this frame's was. When intervals merge or split, the outer ones persist."""
    starts = now.intervals[:, None, 0] - before.intervals[:, 0]
    starts = np.where(starts % TURN <= np.diff(before.intervals)[:, 0], starts % TURN, starts % TURN - TURN)
    ends = starts + np.diff(now.intervals) - np.diff(before.intervals)[:, 0]
    overlap = (now.views[:, None] == before.views) & (starts + np.diff(now.intervals) >= 0)
    carried = {}
    for side, shifts in enumerate((starts, ends)):
        # Of the overlapping intervals, the outermost are those whose edges have moved least.
        moves = np.where(overlap, np.abs(shifts), np.inf)
        for new, old in zip(*np.nonzero(overlap), strict=True):
            if moves[new].argmin() == old and moves[:, old].argmin() == new:
                carried[2 * int(new) + side] = 2 * int(old) + side
    return carried


def transition(
    before: Hypothesis, after: Hypothesis, carried: dict[int, int], rivals: dict[int, int], staying: float
) -> float:
    """`rivals` counts the objects that are able to touch each edge."""
    owners, probability = {edge: part.label for part in before for edge in part.edges}, 1.0
    for part in after:
        for edge in part.edges:
            if rivals[edge] == 1:
                continue
            if edge not in carried:
                probability /= rivals[edge]
            elif owners.get(carried[edge]) == part.label:
                probability *= staying
            else:
                probability *= (1 - staying) / (rivals[edge] - 1)
    return probability
