"""Random errors that each person keeps for a while, as a Gauss–Markov process."""

import numpy as np

from sim.common.kernels import Array


class Lasting:
    def __init__(self, seconds: float) -> None:
        """After so many `seconds` the correlation has fallen to 1/e."""
        self._seconds, self._time = seconds, 0.0
        self._errors: dict[int, Array] = {}

    def at(self, time: float, ids: list[int], fresh: Array) -> Array:
        """From independent draws with a row for each id. The result has their variance."""
        kept = np.exp((self._time - time) / self._seconds) if self._seconds else 0.0
        errors = fresh.copy()
        for row, one in enumerate(ids):
            if one in self._errors:
                errors[row] = kept * self._errors[one] + np.sqrt(1 - kept**2) * fresh[row]
        self._errors, self._time = dict(zip(ids, errors, strict=True)), time
        return errors
