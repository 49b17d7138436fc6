"""A mean over seeds, with its uncertainty."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit


def mean_and_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The mean and Student's 95% interval for it. NaN where there are too few values."""
    count = len(values)
    mean = float(np.mean(values)) if count else np.nan
    half = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(count)) if count > 1 else np.nan
    return mean, mean - half, mean + half
