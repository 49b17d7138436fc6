"""When a sensor really takes its frames, which of them it loses, and what its clock says."""

from collections.abc import Iterator

from sim.common.seeds import stream
from sim.conditions.settings import Conditions

_MOST_JITTER = 0.8  # Of the time between frames, so that they stay in order.


def clock_offset(conditions: Conditions, seed: int, name: str) -> float:
    """What the clock of a sensor other than the first adds to the true time, s."""
    return conditions.clock_offset * float(stream(seed, "clock", name).choice([-1, 1]))


def exposures(
    conditions: Conditions, seed: int, name: str, start: float, rate: float, count: int
) -> Iterator[tuple[float, bool]]:
    """The true time of each frame, and whether it is lost.

    A frame is stamped when it arrives, and so was taken a little earlier. The first and the last
    always arrive, or else nobody would know of them.
    """
    rng = stream(seed, "exposures", name)
    for frame in range(count):
        early = min(abs(rng.normal(0, conditions.jitter)), _MOST_JITTER / rate) if frame else 0.0
        yield start + frame / rate - early, rng.random() < conditions.dropped_frames and 0 < frame < count - 1
