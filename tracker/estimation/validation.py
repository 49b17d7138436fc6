"""Cross-validation, split by person."""

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.seeds import stream


def held_out_sets(person: Array, folds: int, seed: int) -> list[Array]:
    """For each fold, which steps it holds. All of a person's steps are in one."""
    people, index = np.unique(person, return_inverse=True)
    if len(people) < folds:
        raise InputError(
            f"--folds: {folds} folds need as many people with steps, and there are {len(people)}."
        )
    fold = stream(seed, "folds").permutation(len(people))[index] % folds
    return [fold == number for number in range(folds)]


def log_loss_of_shares(chosen: Array, alternatives: int, held_out: list[Array]) -> float:
    """Nats a held-out step, when the prediction is each alternative's share among the other steps."""
    total = 0.0
    for held in held_out:
        counts = np.bincount(chosen[~held], minlength=alternatives) + 0.5
        total -= np.log(counts / counts.sum())[chosen[held]].sum()
    return float(total / len(chosen))
