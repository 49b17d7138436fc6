"""Height and clothing as evidence for a link, where the pieces carry them."""

import numpy as np
import pandas as pd

from sim.common.kernels import Array

_FREEDOM = 4.0
_FIRST_SPREAD = 0.6  # Of one person's two measurements apart, as a share of the spread between people.
_STRANGERS = 1.15  # The same for two people. With these tails it gives a variance of about 2.
_PRIOR_LINKS = 10
_UNRELIABLE = 0.03  # Share of the pieces whose looks say nothing.


class Looks:
    """Traits are whitened. How far one person's pieces differ in them is learned from the links."""

    def __init__(self, traits: Array, seconds: Array, end: Array, start: Array) -> None:
        """`traits` (pieces, k) are heights and colours, each seen for some `seconds`."""
        # Differences in light grow with brightness.
        table = np.sqrt(pd.DataFrame(np.where(np.isfinite(traits) & (traits >= 0), traits, np.nan)))
        table = table.loc[:, table.std() > 1e-6]
        known = table.notna().all(axis=1).to_numpy()
        standard = ((table - table.mean()) / table.std()).fillna(0).to_numpy()
        values, axes = np.linalg.eigh(standard.T @ standard / len(standard))
        # A few pieces cannot show how traits go together.
        white = (standard @ axes / np.sqrt(np.maximum(values, 0) + 2 / len(standard))).astype(np.float32)
        self._known, self._apart = known[end] & known[start], white[start] - white[end]
        # A glimpse is less like its person than a long look is.
        self._brevity = np.sqrt(0.5 + 0.5 / seconds[end] + 0.5 / seconds[start])[:, None]
        self._spread = np.full(white.shape[1], _FIRST_SPREAD)

    def odds(self) -> Array:
        def log_density(spread: Array | float) -> Array:
            return -np.log(spread) - (_FREEDOM + 1) / 2 * np.log1p((self._apart / spread) ** 2 / _FREEDOM)

        spread = np.minimum(self._spread * self._brevity, _STRANGERS)
        ratio = np.exp((log_density(spread) - log_density(_STRANGERS)).sum(axis=1))
        return np.where(self._known, (1 - _UNRELIABLE) * ratio + _UNRELIABLE, 1.0)

    def learn(self, probabilities: Array) -> None:
        weights, squares = (probabilities * self._known)[:, None], (self._apart / self._brevity) ** 2
        robust = (_FREEDOM + 1) / (_FREEDOM + squares / self._spread**2)
        total = (weights * robust * squares).sum(axis=0) + _PRIOR_LINKS * _FIRST_SPREAD**2
        self._spread = np.sqrt(total / (weights.sum() + _PRIOR_LINKS))
