"""What concerns several Gaussians at once: the joint constraints, and telling which are the same."""

import math

import numpy as np

from sim.common.kernels import Array, kernel

_WORST = -5.0  # For one broken constraint, since an edge may be wrong.


@kernel
def _log_probability(room: float, variance: float) -> float:
    """That a normal variable is positive."""
    z = room / math.sqrt(2 * variance)
    return 0.0 if z > 2.5 else max(_WORST, math.log(0.5 * math.erfc(-z) + 1e-300))


@kernel
def _extent(mean: Array, nx: float, ny: float) -> float:
    return mean[4] + mean[5] * (nx * nx - ny * ny) + mean[6] * 2 * nx * ny


@kernel
def constraint_scores(
    objects: Array,
    means: Array,
    covariances: Array,
    extents: Array,
    views: Array,
    intervals: Array,
    noise: float,
) -> Array:
    """For each hypothesis, the log probability that its objects neither overlap nor leave a gap.

    `extents` is as `Gaussians.extents` gives it, and `noise` the variance of an outline.
    """
    scores, middles = np.zeros(len(objects)), (intervals[:, 0] + intervals[:, 1]) / 2
    outlines = np.empty((len(means), len(intervals), 2))
    for one in range(len(means)):
        for interval in range(len(intervals)):
            start, end, _ = extents[one, views[interval]]
            outlines[one, interval, 0] = (start - middles[interval] + math.pi) % (2 * math.pi) - math.pi
            outlines[one, interval, 1] = outlines[one, interval, 0] + end - start
    members = np.empty(objects.shape[1], np.int64)
    for row in range(len(objects)):
        for interval in range(len(intervals)):
            half, view, count = middles[interval] - intervals[interval, 0], views[interval], 0
            for one in objects[row]:
                if one >= 0 and abs(outlines[one, interval, 0] + outlines[one, interval, 1]) < 2 * half:
                    at, count = count, count + 1
                    while at and outlines[members[at - 1], interval, 0] > outlines[one, interval, 0]:
                        members[at], at = members[at - 1], at - 1
                    members[at] = one
            # A gap after one object may be bridged by any that start before the next one does.
            for after in range(1, count):
                best, later = _WORST, members[after]
                for earlier in members[:after]:
                    room = outlines[earlier, interval, 1] - outlines[later, interval, 0]
                    best = max(
                        best,
                        _log_probability(
                            room, extents[earlier, view, 2] + extents[later, view, 2] + noise / 8
                        ),
                    )
                scores[row] += best
        for position, one in enumerate(objects[row]):
            for other in objects[row, : position if one >= 0 else 0]:
                dx, dy = means[one, 0] - means[other, 0], means[one, 1] - means[other, 1]
                distance = math.sqrt(dx * dx + dy * dy) + 1e-9
                if other < 0 or distance > 2 * (means[one, 4] + means[other, 4]):
                    continue
                nx, ny, a, b = dx / distance, dy / distance, covariances[one], covariances[other]
                variance = (
                    nx * nx * (a[0, 0] + b[0, 0])
                    + 2 * nx * ny * (a[0, 1] + b[0, 1])
                    + ny * ny * (a[1, 1] + b[1, 1])
                )
                room = distance - 0.85 * (_extent(means[one], nx, ny) + _extent(means[other], nx, ny))
                scores[row] += _log_probability(room, variance + a[4, 4] + b[4, 4] + 2 * noise)
    return scores


@kernel
def likenesses(means: Array, covariances: Array, limit: float) -> Array:
    """For each Gaussian, the first one within a Bhattacharyya distance of `limit`, which may be itself."""
    alike, leaders, count = np.arange(len(means)), np.empty(len(means), np.int64), 0
    for one in range(len(means)):
        for leader in leaders[:count]:
            a, b, distance = covariances[one], covariances[leader], 0.0
            for first in (0, 2, 5):
                second = first + 1
                xx, xy, yy = (
                    a[first, first] + b[first, first],
                    a[first, second] + b[first, second],
                    a[second, second] + b[second, second],
                )
                dx, dy, both = (
                    means[one, first] - means[leader, first],
                    means[one, second] - means[leader, second],
                    xx * yy - xy * xy,
                )
                distance += (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / both / 4
                if distance > limit:
                    break
                own = a[first, first] * a[second, second] - a[first, second] ** 2
                theirs = b[first, first] * b[second, second] - b[first, second] ** 2
                distance += math.log(both * both / (16 * own * theirs)) / 4
            if distance <= limit:
                alike[one] = leader
                break
        else:
            leaders[count], count = one, count + 1
    return alike
