"""Normal numbers by table: one random word gives five, where a ziggurat needs five words and more."""

from functools import cache
from statistics import NormalDist

import numpy as np

from sim.common.kernels import Array

NORMAL_BITS = 12


@cache
def normal_table() -> Array:
    """Equally likely values of unit variance. They reach 3.7 deviations."""
    size = 1 << NORMAL_BITS
    quantiles = np.array([NormalDist().inv_cdf((level + 0.5) / size) for level in range(size)])
    return (quantiles / quantiles.std()).astype(np.float32)


def random_words(rng: np.random.Generator, count: int) -> Array:
    return rng.bit_generator.random_raw(count).view(np.int64)
