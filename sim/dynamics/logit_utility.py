"""The logit's utilities and their derivatives, from what the walker sees."""

from typing import Any

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange

PUBLISHED_TERMS = (
    ("beta_acc", "lambda_acc"),
    ("beta_accd",),
    ("beta_dir",),
    ("beta_flow", "lambda_flow"),
    ("beta_avoid", "lambda_avoid_angle", "lambda_avoid_v"),
    ("beta_int", "lambda_int_angle", "lambda_int_v"),
    ("beta_leader_v", "lambda_l", "lambda_leader_v"),
    ("beta_leader_dv", "lambda_leader_dv"),
)
ADDED_WEIGHTS = (
    "beta_slow",
    "beta_straight",
    "beta_preferred",
    "beta_space",
    "beta_wall",
    "beta_route",
    "beta_haste",
    "beta_swerve",
    "beta_brake",
)
# Where each term's weight stands among the coefficients. Its exponents follow it.
_ACC, _ACCD, _DIR, _FLOW, _AVOID, _INT, _LEADER, _SLOWER, _ADDED = 0, 2, 3, 4, 6, 9, 12, 15, 17
_TOP_SPEED = 3.0
_WALKERS_A_TASK = 64


def utilities(features: Array, coefficients: Array, *, with_slopes: bool = False) -> tuple[Array, Array]:
    """Utility (n, 15), and its derivatives (n, 15, coefficients) if they are asked for.

    One walker may be given with many rows of coefficients, or the other way round.
    """
    rows = np.ascontiguousarray(np.atleast_2d(coefficients), dtype=float)
    count = len(rows) if len(features) == 1 else len(features)
    utility, slopes = np.zeros((count, 15)), np.zeros((count, 15, rows.shape[1] * with_slopes))
    _utilities(np.ascontiguousarray(features), rows, utility, slopes)
    return utility, slopes


@parallel_kernel
def _utilities(features: Array, coefficients: Array, utility: Array, slopes: Array) -> None:
    for task in prange(-(-len(utility) // _WALKERS_A_TASK)):
        first = task * _WALKERS_A_TASK
        _some_utilities(
            first, min(first + _WALKERS_A_TASK, len(utility)), features, coefficients, utility, slopes
        )


@kernel
def _some_utilities(
    first: int, last: int, features: Array, coefficients: Array, utility: Array, slopes: Array
) -> None:
    for w in range(first, last):
        f, c, own, slope = (
            features[w % len(features)],
            coefficients[w % len(coefficients)],
            utility[w],
            slopes[w],
        )
        _add_own_terms(f, c, own, slope)
        _add_flow(f, c, own, slope)
        _add_crossings(f.avoid, f.speeds, _AVOID, c, own, slope)
        _add_crossings(f.accept, f.speeds, _INT, c, own, slope)
        _add_leaders(f, c, own, slope)
        if len(c) > _ADDED:
            _add_extension(f, c, own, slope)


@kernel
def _add_own_terms(f: Any, c: Array, utility: Array, slopes: Array) -> None:
    pace = np.log(f.speed / _TOP_SPEED)
    power = np.exp(c[_ACC + 1] * pace)
    for i in range(15):
        turn, faster = abs(np.degrees(f.turns[i % 5])), 1.0 * (i < 5)
        utility[i] += faster * (c[_ACC] * power + c[_ACCD]) + c[_DIR] * turn
        if slopes.size:
            slopes[i, _ACC], slopes[i, _ACC + 1] = faster * power, faster * c[_ACC] * power * pace
            slopes[i, _ACCD], slopes[i, _DIR] = faster, turn


@kernel
def _add_flow(f: Any, c: Array, utility: Array, slopes: Array) -> None:
    for t in range(5):
        if f.flow[t] > 0:
            log_flow = np.log(f.flow[t])
            power = np.exp(c[_FLOW + 1] * log_flow)
            for i in range(t, 15, 5):
                utility[i] += c[_FLOW] * power
                if slopes.size:
                    slopes[i, _FLOW], slopes[i, _FLOW + 1] = power, c[_FLOW] * power * log_flow


@kernel
def _add_crossings(angles: Array, speeds: Array, term: int, c: Array, utility: Array, slopes: Array) -> None:
    if max(angles[0], angles[1], angles[2], angles[3], angles[4]) <= 0:
        return
    log_speeds = np.log(speeds[0]), np.log(speeds[1]), np.log(speeds[2])
    rate = c[term + 2]
    of_speed = np.exp(rate * log_speeds[0]), np.exp(rate * log_speeds[1]), np.exp(rate * log_speeds[2])
    for t in range(5):
        if angles[t] > 0:
            log_angle = np.log(angles[t])
            of_angle = np.exp(c[term + 1] * log_angle)
            for s in range(3):
                i, power = 5 * s + t, of_angle * of_speed[s]
                utility[i] += c[term] * power
                if slopes.size:
                    slopes[i, term], slopes[i, term + 1] = power, c[term] * power * log_angle
                    slopes[i, term + 2] = c[term] * power * log_speeds[s]


@kernel
def _add_leaders(f: Any, c: Array, utility: Array, slopes: Array) -> None:
    for t in range(5):
        if f.leader_angle[t] > 0:
            log_nearness, log_angle = -np.log(f.leader_distance), np.log(f.leader_angle[t])
            power = np.exp(c[_LEADER + 1] * log_nearness + c[_LEADER + 2] * log_angle)
            for i in range(t, 15, 5):
                utility[i] += c[_LEADER] * power
                if slopes.size:
                    slopes[i, _LEADER], slopes[i, _LEADER + 1] = power, c[_LEADER] * power * log_nearness
                    slopes[i, _LEADER + 2] = c[_LEADER] * power * log_angle
    for k in range(f.slower_count):
        for s in range(3):
            lead = f.slower_speeds[k] - f.speeds[s]
            power = np.exp(c[_SLOWER + 1] * lead)
            for i in range(5 * s, 5 * s + 5):
                utility[i] += c[_SLOWER] * power
                if slopes.size:
                    slopes[i, _SLOWER] += power
                    slopes[i, _SLOWER + 1] += c[_SLOWER] * power * lead


@kernel
def _add_extension(f: Any, c: Array, utility: Array, slopes: Array) -> None:
    for i in range(15):
        s, t = i // 5, i % 5
        added = (
            1.0 * (s == 2),
            1.0 * (t == 2),
            f.off_pace[s],
            f.space[i],
            f.wall[i],
            f.off_route[t],
            f.haste[i],
            f.speeds[s] * abs(f.turns[t]),
            f.speed * (s == 2),
        )
        for term in range(len(added)):
            utility[i] += c[_ADDED + term] * added[term]
            if slopes.size:
                slopes[i, _ADDED + term] = added[term]
