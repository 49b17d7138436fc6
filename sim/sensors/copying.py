"""What the kinds share when a real sensor is copied into a scenario."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from sim.common.chains import Chains, robust_deviation
from sim.common.kernels import Array
from sim.formats.source import Source
from sim.world.people import Snapshot, Traveller
from sim.world.site import Site

_LASTING = 4  # Links in a chain of detections that is taken for a person.


@dataclass(frozen=True)
class Walkers:
    """The paths that will be replayed. They say how people hide each other, and are matched to no frame."""

    site: Site
    at_rate: Callable[[float], tuple[list[Snapshot], Mapping[int, Traveller]]]


def sample_frames(source: Source, most: int, runs: int = 1) -> Iterator[Any]:
    """Up to `most` frames, in so many runs of neighbours spread over the recording."""
    numbers, length = source.numbers, max(1, most // runs)
    if len(numbers) <= most:
        return source.frames()
    starts = np.linspace(0, len(numbers) - length, runs + 2)[1:-1].astype(int)
    return islice(
        source.frames(number for start in starts for number in numbers[start : start + length]), most
    )


def chain_levels(frames: list[Array], reach: float) -> tuple[float, float, float]:
    """Of values (n, d) in each frame: their noise, the share that are missed, and the false ones a frame."""
    chains, bends, lasting, lost, lone, before = Chains(frames[0].shape[1]), [], 0, 0, 0, np.empty(0, int)
    for values in frames:
        links = chains.add(values, np.full(values.shape, reach), 1.0)
        ended = ~np.isin(np.arange(len(before)), links.before)
        lasting, lost = lasting + (before >= _LASTING).sum(), lost + (ended & (before >= _LASTING)).sum()
        lone, before = lone + (ended & (before == 0)).sum(), links.age
        bends.append(links.bend[links.age >= _LASTING])
    noise = robust_deviation(np.concatenate(bends).reshape(-1, 1), 0.0, 1e-9)
    return float(noise.mean()), float(lost / max(lasting, 1)), float(lone / len(frames))
