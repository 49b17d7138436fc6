"""Height and clothing as evidence for a link, where the tracks carry them."""

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.trajectories.extras import extra_numbers
from tracker.interface import COLOUR_COLUMNS
from tracker.stitching.gap_model import FREEDOM

_FIRST_SPREAD = 0.6  # Of one person's two measurements apart, as a share of the spread between people.
_PRIOR_LINKS = 10
_UNRELIABLE = 0.03  # Share of the pieces whose looks say nothing.


class AppearanceModel:
    """Traits are whitened. How far one person's pieces differ in them is learned from the links."""

    def __init__(self, table: pd.DataFrame, piece: Array, end: Array, start: Array) -> None:
        cues = extra_numbers(table, ["height", *COLOUR_COLUMNS])
        cues = cues.where(np.isfinite(cues) & (cues >= 0)).dropna(axis=1, how="all")
        # Differences in light grow with brightness.
        traits = (np.sqrt(cues)).groupby(piece).median()
        traits = traits.loc[:, traits.std() > 1e-6]
        self._known = traits.notna().all(axis=1).to_numpy()
        self._known = self._known[end] & self._known[start]
        standard = ((traits - traits.mean()) / traits.std()).fillna(0).to_numpy()
        values, axes = np.linalg.eigh(standard.T @ standard / len(standard))
        # A few pieces cannot show how traits go together.
        white = (standard @ axes / np.sqrt(np.maximum(values, 0) + 2 / len(standard))).astype(np.float32)
        self._apart, self._spread = white[start] - white[end], np.full(white.shape[1], _FIRST_SPREAD)

    def log_odds(self) -> Array:
        def log_density(spread: Array | float) -> Array:
            return -np.log(spread) - (FREEDOM + 1) / 2 * np.log1p((self._apart / spread) ** 2 / FREEDOM)

        log_ratio = (log_density(self._spread) - log_density(1.15)).sum(axis=1)
        return np.logaddexp(log_ratio + np.log1p(-_UNRELIABLE), np.log(_UNRELIABLE)) * self._known

    def learn(self, probabilities: Array) -> None:
        weights = (probabilities * self._known)[:, None]
        robust = (FREEDOM + 1) / (FREEDOM + (self._apart / self._spread) ** 2)
        total = (weights * robust * self._apart**2).sum(axis=0) + _PRIOR_LINKS * _FIRST_SPREAD**2
        self._spread = np.sqrt(total / (weights.sum() + _PRIOR_LINKS))
