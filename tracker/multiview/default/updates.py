"""Kalman updates of one Gaussian by one edge. An edge is a known line, so they are linear in position."""

import math

import numpy as np

from sim.common.kernels import Array, kernel

STAY, GO = 0, 1  # What becomes of an option's object.
LOG_MISSED = -7.0  # That a view shows nothing where someone is.
_LOG_CROSSED = -7.5  # That an edge is wrong, and cuts through someone.
_LOG_JOLT, _JOLT = -4.0, 9.0  # A sudden manoeuvre: log probability, and variance in usual steps.
_LARGEST_JOLT = 20.0  # Against that.
_HOPELESS = -14.0
_USUAL_RANGE = 5.0  # m
_MOST_SPANS = 3


@kernel
def log_normal_cdf(z: float) -> float:
    return math.log(0.5 * math.erfc(-z / math.sqrt(2))) if z > -30 else -z * z / 2


@kernel
def _clearance(
    mean: Array, covariance: Array, nx: float, ny: float, offset: float, gain: Array
) -> tuple[float, float]:
    """Mean and variance of the room between an outline and the line n · p = offset. `gain` gets P Hᵀ."""
    cosine, sine, radius, lean, skew = nx * nx - ny * ny, 2 * nx * ny, mean[4], mean[5], mean[6]
    swing = lean * cosine + skew * sine
    unknown = (covariance[5, 5] + covariance[6, 6]) / 2
    extent = math.sqrt(max(radius * radius + lean * lean + skew * skew + unknown + 2 * radius * swing, 4e-4))
    by_radius, by_lean = -(radius + swing) / extent, -(lean + radius * cosine) / extent
    by_skew = -(skew + radius * sine) / extent
    for row in range(7):
        own = covariance[row]
        gain[row] = own[0] * nx + own[1] * ny + own[4] * by_radius + own[5] * by_lean + own[6] * by_skew
    variance = gain[0] * nx + gain[1] * ny + gain[4] * by_radius + gain[5] * by_lean + gain[6] * by_skew
    # What the linearisation leaves out.
    return nx * mean[0] + ny * mean[1] - offset - extent, variance + 0.3 * (unknown / extent) ** 2


@kernel
def meet(
    mean: Array,
    covariance: Array,
    nx: float,
    ny: float,
    offset: float,
    line_variance: float,
    kick: float,
    dt: float,
    touches: bool,
    gain: Array,
) -> float:
    """Update a Gaussian, in place, with its touching a line or staying on the side that n points to.

    Returns the log density of the one, or the log probability of the other. `kick` is the variance of
    a usual change of velocity in `dt`.
    """
    room, variance = _clearance(mean, covariance, nx, ny, offset, gain)
    variance += line_variance
    if not touches and room > 0 and room * room > 12 * variance:
        return 0.0
    # The size of a jolt has a heavy tail, so the one that fits best stands for all.
    excess = min(max((room * room - variance) / (_JOLT * kick * dt * dt + 1e-30), 1.0), _LARGEST_JOLT)
    jolt, log_jolt = _JOLT * excess * kick, _LOG_JOLT - 0.75 * math.log(excess)
    wider = variance + jolt * dt * dt
    if touches:
        calm = -(room * room / variance + math.log(2 * math.pi * variance)) / 2
        jolted = log_jolt - (room * room / wider + math.log(2 * math.pi * wider)) / 2
    else:
        calm, jolted = (
            log_normal_cdf(room / math.sqrt(variance)),
            log_jolt + log_normal_cdf(room / math.sqrt(wider)),
        )
        if max(calm, jolted) < _LOG_CROSSED:
            return _LOG_CROSSED - min(-room * 20, 10.0)
    if jolted > calm:
        way, variance = (nx * dt, ny * dt, nx, ny), wider
        for row in range(4):
            gain[row] += jolt * way[row] * dt
            for column in range(4):
                covariance[row, column] += jolt * way[row] * way[column]
    if touches:
        shift, shrink = -room / variance, 1 / variance
    else:
        z = room / math.sqrt(variance)
        hazard = math.exp(-z * z / 2 - log_normal_cdf(z)) / math.sqrt(2 * math.pi)
        shift, shrink = hazard / math.sqrt(variance), hazard * (hazard + z) / variance
    for row in range(7):
        mean[row] += gain[row] * shift
        for column in range(7):
            covariance[row, column] -= gain[row] * gain[column] * shrink
    return max(calm, jolted)


@kernel
def _spans(bearing: float, intervals: Array, shadows: Array, joining: float, spans: Array) -> int:
    """Where in a view an object may be, in an interval or a shadow: rows of (from, to, edge, edge)."""
    count = 0
    for piece in range(len(intervals) + len(shadows)):
        is_interval = piece < len(intervals)
        start, end = intervals[piece] if is_interval else shadows[piece - len(intervals)]
        shift = 2 * math.pi * math.floor(((start + end) / 2 - bearing) / (2 * math.pi) + 0.5) + bearing
        at, count = count, count + 1
        while at and spans[at - 1, 0] > start - shift:
            for column in range(4):
                spans[at, column] = spans[at - 1, column]
            at -= 1
        spans[at, 0], spans[at, 1] = start - shift, end - shift
        spans[at, 2], spans[at, 3] = (2 * piece, 2 * piece + 1) if is_interval else (-1, -1)
    kept = 0
    for row in range(count):
        reach = joining if kept and min(spans[kept - 1, 3], spans[row, 2]) < 0 else 0.0
        if kept and spans[row, 0] <= spans[kept - 1, 1] + reach:
            if spans[row, 1] > spans[kept - 1, 1]:
                spans[kept - 1, 1], spans[kept - 1, 3] = spans[row, 1], spans[row, 3]
            continue
        for column in range(4):
            spans[kept, column] = spans[row, column]
        kept += 1
    return kept


@kernel
def branch(
    means: Array,
    covariances: Array,
    departures: Array,
    origin: Array,
    intervals: Array,
    shadows: Array,
    shadow_firsts: Array,
    shadow_step: float,
    edge_noise: float,
    outline_noise: float,
    joining: float,
    kick: float,
    dt: float,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Each Gaussian's options in one view: which span it lies in, and which of that span's edges it touches.

    Returns their parents, scores, fates, edges (n, 2), means and covariances. `departures` scores being gone.
    """
    most = len(means) * (4 * _MOST_SPANS + 2)
    parents, scores, fates = np.empty(most, np.int64), np.empty(most), np.zeros(most, np.int64)
    edges, new_means, new_covariances = (
        np.empty((most, 2), np.int64),
        np.empty((most, 7)),
        np.empty((most, 7, 7)),
    )
    spans, gain, count = np.empty((len(intervals) + len(shadows), 4)), np.empty(7), 0
    for parent in range(len(means)):
        dx, dy = means[parent, 0] - origin[0], means[parent, 1] - origin[1]
        distance, bearing = math.hypot(dx, dy) + 1e-9, math.atan2(dy, dx)
        ring = min(int(distance / shadow_step), len(shadow_firsts) - 2)
        found = _spans(
            bearing, intervals, shadows[shadow_firsts[ring] : shadow_firsts[ring + 1]], joining, spans
        )
        noise, own = (edge_noise * distance) ** 2 + outline_noise**2, covariances[parent]
        across = (own[0, 0] * dy * dy - 2 * own[0, 1] * dx * dy + own[1, 1] * dx * dx) / distance**2
        reach = 4 * math.sqrt(across + noise + 4 * _JOLT * kick * dt * dt) / distance
        first, end = 0, found
        while end - first > _MOST_SPANS:  # Keep the nearest.
            first, end = (first + 1, end) if -spans[first, 1] > spans[end - 1, 0] else (first, end - 1)
        for span in range(first, end + 1):
            is_last = span == end
            if not is_last and (spans[span, 0] > reach or spans[span, 1] < -reach):
                continue
            for choice in range(2 if is_last else 4):
                parents[count], edges[count, 0], edges[count, 1], score = parent, -1, -1, 0.0
                for row in range(7):
                    new_means[count, row] = means[parent, row]
                    for column in range(7):
                        new_covariances[count, row, column] = own[row, column]
                for turn in range(0 if is_last else 2):
                    side = 1 - turn if choice == 2 else turn  # What is touched comes first: it says most.
                    touches, angle = (choice >> side) & 1 == 1, spans[span, side]
                    if abs(angle) > 1.2 or spans[span, 2 + side] < 0:
                        score -= np.inf if touches else 0.0
                    if abs(angle) > 1.2 or score < _HOPELESS:
                        continue
                    nx, ny = (
                        (2 * side - 1) * math.sin(bearing + angle),
                        (1 - 2 * side) * math.cos(bearing + angle),
                    )
                    offset = nx * origin[0] + ny * origin[1]
                    # A shadow's edge is vague, since it depends on the range.
                    vague = noise if spans[span, 2 + side] >= 0 else noise + 0.08**2
                    score += meet(
                        new_means[count],
                        new_covariances[count],
                        nx,
                        ny,
                        offset,
                        vague,
                        kick,
                        dt,
                        touches,
                        gain,
                    )
                    if touches:
                        edges[count, side], score = (
                            int(spans[span, 2 + side]),
                            score + math.log(distance / _USUAL_RANGE),
                        )
                if is_last:
                    score, fates[count] = (LOG_MISSED, STAY) if choice == 0 else (departures[parent], GO)
                if score >= _HOPELESS:
                    scores[count], count = score, count + 1
                else:
                    fates[count] = STAY
    return (
        parents[:count],
        scores[:count],
        fates[:count],
        edges[:count],
        new_means[:count],
        new_covariances[:count],
    )


@kernel
def keep_off_walls(means: Array, covariances: Array, segments: Array) -> Array:
    """Cut Gaussians, in place, to the free side of the nearest walls. Returns the log probabilities."""
    scores, gain = np.zeros(len(means)), np.empty(7)
    for row in range(len(means)):
        for ax, ay, bx, by in segments:
            length = math.hypot(bx - ax, by - ay)
            nx, ny, dx, dy = (ay - by) / length, (bx - ax) / length, means[row, 0] - ax, means[row, 1] - ay
            if 0 <= dx * ny - dy * nx <= length and -0.05 < dx * nx + dy * ny < 3:
                scores[row] += meet(
                    means[row],
                    covariances[row],
                    nx,
                    ny,
                    nx * ax + ny * ay - 0.05,
                    0.03**2,
                    0.0,
                    0.0,
                    False,
                    gain,
                )
    return scores
