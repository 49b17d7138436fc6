"""What the box model scores on a sequence that had no say in its hand-set values.

Each value is chosen among three by the mean IDF1 on the other sequences, with seed 0.
"""

import tempfile
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from harness import Bench, Table, Tables, in_parallel, real_data
from real_sensors import BOXES, scored_boxes

Values = tuple[tuple[str, float], ...]

# The first of each is the default.
_TRIED = {
    "tracker.sensors.boxes.errors._PADDING_SPREAD": (0.025, 0.015, 0.05),
    "tracker.sensors.boxes.model._WEAK": (0.75, 0.5, 0.85),
    "tracker.core.coverage._IN_VIEW": (0.1, 0.02, 1.0),
}
_TUNING_SEEDS, _SEEDS = (0,), 2


def _idf1(values: Values, name: str, seed: int) -> float:
    with ExitStack() as stack:
        for constant, value in values:
            stack.enter_context(patch(constant, value))
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        return scored_boxes(name, scratch, None, seed).scores["idf1"]


def _means(jobs: list[tuple[Values, str]], seeds: range | tuple[int, ...]) -> dict[tuple[Values, str], float]:
    scores = in_parallel(_idf1, *zip(*((*job, seed) for job, seed in product(jobs, seeds)), strict=True))
    return dict(zip(jobs, np.reshape(scores, (len(jobs), -1)).mean(axis=1), strict=True))


def tables(bench: Bench) -> Tables:
    real_data()
    options = {key: [(), *(((key, value),) for value in values[1:])] for key, values in _TRIED.items()}
    tried = _means(list(product({one for own in options.values() for one in own}, BOXES)), _TUNING_SEEDS)

    def chosen_without(name: str) -> Values:
        others = [other for other in BOXES if BOXES[other].folder != BOXES[name].folder]
        best = (
            max(own, key=lambda one: sum(tried[one, other] for other in others)) for own in options.values()
        )
        return sum(best, ())

    found = _means([(chosen_without(name), name) for name in BOXES], bench.seeds(_SEEDS))
    rows = [
        [name, f"{len(values)} of {len(_TRIED)}", f"{idf1:.3f}"] for (values, name), idf1 in found.items()
    ]
    yield Table(
        "left-out", ["Sequence left out", "Values that differ from the defaults", "IDF1, offline"], rows
    )
