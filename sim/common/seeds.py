"""One seed gives an independent stream to each stage."""

from zlib import crc32

import numpy as np

from sim.common.errors import InputError


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"--seed: {seed} is negative. Give 0 or more.")


def stream(seed: int, *stage: str | int) -> np.random.Generator:
    """The random numbers of one named stage, unaffected by what any other stage draws."""
    key = [crc32(part.encode()) if isinstance(part, str) else part for part in stage]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
