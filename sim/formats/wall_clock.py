"""Times that count from 1970, as the clocks of real devices do."""

import numpy as np

from sim.common.kernels import Array

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
EPOCH = 1e8  # Later times count from 1970 and not from the start of a recording, s.
DAY = 86_400.0


def wall_clock_unit(value: float) -> float | None:
    """The seconds in one unit of a time that counts from 1970, which its size shows; None for any other."""
    return next((unit for unit in SECONDS.values() if EPOCH < value * unit < 100 * EPOCH), None)


def usual_interval(times: Array) -> float:
    """Between two or more ascending times, of which some may have been dropped, s."""
    gaps = np.diff(times)
    short = np.quantile(gaps, 0.25, method="lower")
    return float(gaps[(gaps > short / 1.5) & (gaps < 1.6 * short)].mean())


def grid_numbers(times: Array, rate: float) -> Array | None:
    """The number of each time from 0, if all are a whole number of frames apart, but for some jitter."""
    gaps = np.diff(times) * rate
    counts = np.rint(gaps)
    if len(gaps) and (counts.min() < 1 or np.abs(gaps - counts).max() > 0.35 or counts.sum() > 1e9):
        return None
    return np.concatenate([[0], counts.cumsum()]).astype(np.int64)
