"""The published stitcher: the flow field's likelihoods, capacities for merged people, and absorbed tracks."""

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.filtering.association import marginals
from tracker.stitching.assignment import flow_of, greedy_links
from tracker.stitching.flow_field import THRESHOLD, FlowField
from tracker.stitching.fragments import Fragments, Links

_MEAN_SIZE, _LAST_SIZE = 1.0, 1.5  # From which a cluster holds two people, m.
_ABSORBED = 0.8  # m
_TOP_SPEED = 2.5  # m/s
_KERNEL_REACH = 4.0  # Beyond this from every particle, the likelihood is under the threshold, m.


def people_in(pieces: Fragments, size: Array) -> Array:
    mean = np.bincount(pieces.piece, np.nan_to_num(size)) / np.bincount(pieces.piece)
    return 1 + ((mean >= _MEAN_SIZE) | (size[pieces.last] >= _LAST_SIZE))


def published_links(
    pieces: Fragments,
    training: Fragments,
    longest_gap: float,
    capacities: tuple[Array, Array],
    count: int | None,
    *,
    greedy: bool,
    rng: np.random.Generator,
) -> Links:
    """With no `count`, as many links as there can be."""
    reach = _KERNEL_REACH + _TOP_SPEED * longest_gap
    speed = 2 * reach / longest_gap
    ahead = KDTree(pieces.space_time(pieces.last, speed, later=longest_gap / 2))
    pairs = np.sort(
        ahead.sparse_distance_matrix(
            KDTree(pieces.space_time(pieces.first, speed)), reach * (1 + 1e-9), np.inf, "ndarray"
        ),
        order=["i", "j"],
    )
    end, start = pairs["i"], pairs["j"]
    gap = pieces.gaps(end, start)
    way = abs(pieces.position[pieces.first[start]] - pieces.position[pieces.last[end]])
    possible = (
        (gap > 0)
        & (way < _KERNEL_REACH + _TOP_SPEED * gap)
        & (capacities[0][end] > 0)
        & (capacities[1][start] > 0)
    )
    likelihood = FlowField(training).likelihoods(pieces, end[possible], start[possible], rng)
    end, start, likelihood = (
        column[likelihood >= THRESHOLD] for column in (end[possible], start[possible], likelihood)
    )
    chosen = (greedy_links if greedy else flow_of)(
        end, start, likelihood, *capacities, len(end) if count is None else count
    )
    return Links(
        end[chosen],
        start[chosen],
        marginals(likelihood / THRESHOLD, end, start, (len(pieces),) * 2).pairs[chosen],
    )


def absorbers(pieces: Fragments) -> Array:
    """For each piece, the row of the nearest other track when it ends, if that is near; or -1."""
    speed = 2 * _ABSORBED / pieces.interval
    tree = KDTree(pieces.space_time(np.arange(len(pieces.time)), speed))
    rows = tree.query(tree.data[pieces.last], 2, distance_upper_bound=_ABSORBED)[1]
    rows = np.where(rows[:, 0] == pieces.last, rows[:, 1], rows[:, 0])
    return np.where(rows < tree.n, rows, -1)
