"""Where people really come and go, and how long breaks last: what a link has to be likelier than."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.stitching.fragments import Fragments
from tracker.stitching.gap_prediction import GapPredictor, phase_points

_NEIGHBOURS = 16
_LENGTH, _SPEED = 1.5, 0.5  # That count as one unit apart, m and m/s.
_BINS = 40
_UNHEARD_OF = 0.003
_OUT_AND_IN = 0.003  # Odds that someone who heads for an exit is the one who then comes from an entrance.
_CLEAR_WAY = 2.0  # A shorter piece does not show whether it leads in or out, s.
_BEYOND = 0.02  # Share of the breaks that no candidate spans.
_VELOCITIES = 12.0  # The area that people's velocities cover, m²/s².


class BirthDeathModel:
    """Each end is judged by what became of the ends like it, and each start by the starts like it."""

    def __init__(
        self,
        fragments: Fragments,
        ends: GapPredictor,
        starts: GapPredictor,
        longest_gap: float,
        inner: tuple[Array, Array],
    ) -> None:
        """`inner` marks the ends and the starts at which it is known that nobody leaves or comes."""
        self._inner = inner
        sure_of_way = (fragments.time[fragments.last] - fragments.time[fragments.first] > _CLEAR_WAY) & inner[
            0
        ].any()
        self._leaving, self._coming = ~inner[0] & sure_of_way, ~inner[1] & sure_of_way
        begin, finish = fragments.time.min(), fragments.time.max()
        self._remaining, self._elapsed = (
            finish - fragments.time[fragments.last],
            fragments.time[fragments.first] - begin,
        )
        self._like_end, apart = _alike(ends, self._remaining > fragments.interval / 2)
        self._end_weights = np.exp(-((apart / np.maximum(apart[:, 3:4], 1)) ** 2) / 2 - apart / 4)
        self._like_start, apart = _alike(starts, self._elapsed > fragments.interval / 2)
        area = max(np.ptp(fragments.position.real) * np.ptp(fragments.position.imag), 100.0)
        whole = area * _VELOCITIES
        near = np.pi**2 / 2 * (np.maximum(apart[:, -1], 0.7) ** 2 * _LENGTH * _SPEED) ** 2
        self._volume = np.minimum(near, whole) * max(finish - begin, longest_gap)
        self._edges = np.linspace(0, np.sqrt(longest_gap), _BINS + 1) ** 2
        self._gap_shares = np.diff(self._edges) / longest_gap
        self._left, self._new = np.full(len(fragments), 0.5), np.full(len(fragments), 0.5)

    def exit_probabilities(self) -> Array:
        """That a path which ends like each does so because its person has left."""
        near = (self._end_weights * np.append(self._left, 0)[self._like_end]).sum(axis=1)
        learned = np.clip(
            (near + 0.3 * self._left.mean()) / (self._end_weights.sum(axis=1) + 0.3), _UNHEARD_OF, 0.9999
        )
        return np.where(self._inner[0], _UNHEARD_OF, learned)

    def new_shares(self) -> Array:
        """Of the starts like each, those that are of new people."""
        counted = (self._like_start < len(self._new)).sum(axis=1)
        learned = (np.append(self._new, 0)[self._like_start].sum(axis=1) + 0.1) / (counted + 0.1)
        return np.where(self._inner[1], _UNHEARD_OF, learned)

    def log_odds(self, end: Array, start: Array) -> Array:
        """Of a break against an exit and an entry. The density of the gap and start is still to be added."""
        exits, spanned = self.exit_probabilities(), np.append(0, self._gap_shares.cumsum())
        # Near the recording's edges, the other half of a break may lie outside it.
        unseen_after, unseen_before = (
            1 + _BEYOND - np.interp(time, self._edges, spanned) for time in (self._remaining, self._elapsed)
        )
        ending = np.log1p(-exits) - np.log(exits + (1 - exits) * unseen_after)
        new, counted = self.new_shares(), (self._like_start < len(self._new)).sum(axis=1) + 1
        starting = np.log((new + (1 - new) * unseen_before) * counted / self._volume)
        through_doors = self._leaving[end] & self._coming[start]
        return ending[end] - starting[start] + np.log(_OUT_AND_IN) * through_doors

    def gap_log_density(self, gap: Array) -> Array:
        return np.log(self._gap_shares / np.diff(self._edges))[self._bin(gap)]

    def learn(self, end: Array, start: Array, gap: Array, probabilities: Array, walked: Array) -> None:
        """`walked` is the part of each link's probability that is an ordinary break."""
        self._left, self._new = (
            np.clip(1 - np.bincount(side, probabilities, len(self._left)), 0, 1) for side in (end, start)
        )
        counts = gaussian_filter1d(np.bincount(self._bin(gap), walked, _BINS), 1.2, output=float)
        counts += (2 + 0.03 * counts.sum()) * np.diff(self._edges) / self._edges[-1]
        self._gap_shares = counts / counts.sum()

    def _bin(self, gap: Array) -> Array:
        return np.clip(np.searchsorted(self._edges, gap) - 1, 0, _BINS - 1)


def _alike(sides: GapPredictor, telling: Array) -> tuple[Array, Array]:
    """Each one's nearest others in place and velocity among the `telling`, and how far they are.

    Where there are too few, the index is one past the last piece.
    """
    points, pieces = (
        phase_points(sides.position, sides.velocity, _LENGTH, _SPEED),
        np.append(np.flatnonzero(telling), len(telling)),
    )
    apart, others = KDTree(points[telling]).query(points, _NEIGHBOURS + 1)
    columns = np.arange(_NEIGHBOURS) + telling[:, None]
    return pieces[np.take_along_axis(others, columns, axis=1)], np.minimum(
        np.take_along_axis(apart, columns, axis=1), 1e3
    )
