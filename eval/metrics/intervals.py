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


def stratified_mean(strata: Sequence[Sequence[float]]) -> tuple[float, float, float]:
    """The mean of fixed strata's means, and its 95% interval by Welch and Satterthwaite.

    A stratum with one value is given the mean variance of the others.
    """
    mean = float(np.mean([np.mean(values) for values in strata])) if len(strata) else np.nan
    counts = np.array([len(values) for values in strata])
    if not (has_spread := counts > 1).any():
        return mean, np.nan, np.nan
    spreads = np.array([np.var(values, ddof=1) for values in strata if len(values) > 1])
    variances = spreads * (1 / counts[has_spread] + (~has_spread).sum() / len(spreads))
    if not variances.any():
        return mean, mean, mean
    freedom = variances.sum() ** 2 / (variances**2 / (counts[has_spread] - 1)).sum()
    half = float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum())) / len(strata)
    return mean, mean - half, mean + half
