"""Where someone is likely to go next: by their own past, their company, and those who went that way."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array, kernel
from tracker.stitching.fragments import Fragments

_WINDOWS = (1.0, 3.0, 10.0)  # s
_COMPANIONS, _ROUTE_NEIGHBOURS = 5, 12
_COMPANION_RANGE, _COMPANION_SPEED = 0.9, 0.25  # How near and how alike a companion is, m and m/s.
_ROUTE_RANGE, _ROUTE_SPEED = 1.0, 0.35  # The same for someone who passed at another time.
_OWN_WEIGHT = 0.15  # Against that of the others.
_MOST_ROUTE_SAMPLES = 200_000


@dataclass(frozen=True)
class GapPrediction:
    position: Array
    velocities: (
        Array  # (n, 5): over 1, 3 and 10 s past; and through the gap, by companions and by the route prior.
    )
    span: Array  # Of the past that is known, s.
    company: Array  # From 0 to 1.

    @property
    def velocity(self) -> Array:
        return self.velocities[:, 1]


class GapPredictor:
    """For a fixed set of rows, over any gap."""

    def __init__(self, fragments: Fragments, rows: Array) -> None:
        self._fragments = fragments
        (self.position, recent, _), (_, self.velocity, self._span), (_, whole, _) = (
            fragments.motion(rows, window) for window in _WINDOWS
        )
        self._own = np.column_stack([recent, self.velocity, whole])
        self.speed = np.minimum(abs(recent), abs(self.velocity))
        self._companions, self._route_prior = self._company_of(rows), self._route_prior_of(rows)

    def predict(self, which: Array, gap: Array) -> GapPrediction:
        """`which` counts among this forecaster's rows."""
        fragments, velocity = self._fragments, self.velocity[which]
        paths = fragments.time, fragments.position, fragments.piece, fragments.last
        (by_company, company), (by_route, _) = (
            _pull(*paths, *others, which, gap) for others in (self._companions, self._route_prior)
        )
        velocities = np.column_stack([self._own[which], velocity + by_company, velocity + by_route])
        return GapPrediction(self.position[which], velocities, self._span[which], company)

    def _company_of(self, rows: Array) -> tuple[Array, Array, Array]:
        """A companion keeps their place beside one, so their velocity is set against one's own."""
        fragments, speed = self._fragments, 2 * _COMPANION_RANGE / self._fragments.interval
        tree = KDTree(
            fragments.space_time(np.arange(len(fragments.time)), speed),
            balanced_tree=False,
            compact_nodes=False,
        )
        apart, others = tree.query(
            tree.data[rows], _COMPANIONS + 1, distance_upper_bound=2 * _COMPANION_RANGE
        )
        others = np.minimum(others, tree.n - 1)
        theirs = fragments.motion(others.ravel(), _WINDOWS[1])[1].reshape(others.shape)
        unlike = (apart / _COMPANION_RANGE) ** 2 + (
            abs(theirs - self.velocity[:, None]) / _COMPANION_SPEED
        ) ** 2
        return (
            others,
            self._weights(rows, others, unlike),
            np.repeat(self.velocity[:, None], others.shape[1], axis=1),
        )

    def _route_prior_of(self, rows: Array) -> tuple[Array, Array, Array]:
        """They show how the way bends, so their velocity is set against their own before."""
        fragments = self._fragments
        stride = max(round(1 / fragments.interval), len(fragments.time) // _MOST_ROUTE_SAMPLES + 1)
        sample = np.arange(0, len(fragments.time), stride)
        theirs = fragments.motion(sample, _WINDOWS[1])[1]
        tree = KDTree(phase_points(fragments.position[sample], theirs, _ROUTE_RANGE, _ROUTE_SPEED))
        apart, others = tree.query(
            phase_points(self.position, self.velocity, _ROUTE_RANGE, _ROUTE_SPEED),
            _ROUTE_NEIGHBOURS,
            distance_upper_bound=3,
        )
        others = np.minimum(others, tree.n - 1)
        return sample[others], self._weights(rows, sample[others], apart**2) / 2, theirs[others]

    def _weights(self, rows: Array, others: Array, unlike: Array) -> Array:
        return np.exp(-unlike / 2) * (self._fragments.piece[others] != self._fragments.piece[rows, None])


def phase_points(position: Array, velocity: Array, length: float, speed: float) -> Array:
    return np.column_stack(
        [position.real / length, position.imag / length, velocity.real / speed, velocity.imag / speed]
    )


@kernel
def _pull(
    time: Array,
    position: Array,
    piece: Array,
    last: Array,
    others: Array,
    weights: Array,
    baseline: Array,
    which: Array,
    gap: Array,
) -> tuple[Array, Array]:
    """How the others' velocity through each gap differs from the baseline, and their share of the say."""
    pull, share = np.zeros(len(which), np.complex128), np.zeros(len(which))
    for k, own in enumerate(which):
        total = 0.0
        for column, row in enumerate(others[own]):
            end, until = last[piece[row]], time[row] + gap[k]
            if weights[own, column] > 1e-3 and time[end] > until - 0.3 * gap[k]:
                later = min(end, row + np.searchsorted(time[row:end], until - 1e-6))
                if later > row:
                    velocity = (position[later] - position[row]) / (time[later] - time[row])
                    pull[k] += weights[own, column] * (velocity - baseline[own, column])
                    total += weights[own, column]
        pull[k], share[k] = pull[k] / (total + _OWN_WEIGHT), total / (total + _OWN_WEIGHT)
    return pull, share
