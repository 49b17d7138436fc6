"""The logit's utilities and their derivatives, from what the walker sees.

Most terms are powers. Their logarithms and exponentials are taken for many walkers at once, by series,
since the maths library's would not use SIMD.
"""

import math
from typing import Any

import numpy as np

from sim.common.kernels import Array, inner_kernel, kernel, parallel_kernel, prange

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

# Where a walker's quantities stand among their logarithms and powers: one for each turn, or for each speed.
_FLOWS, _AVOIDS, _ACCEPTS, _LEADS, _SPEEDS, _SPEED_RATIO, _DISTANCE, _LOGS = 0, 5, 10, 15, 20, 23, 24, 25
_AVOID_SPEEDS, _ACCEPT_SPEEDS, _POWERS = _SPEEDS, 24, 27

_LOG_SERIES = tuple(2 / power for power in range(21, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_LOG_2, _ROOT_HALF_BITS = math.log(2), int(np.float64(0.5**0.5).view(np.int64))
_WIDEST_EXPONENT = 700.0


def utilities(features: Array, coefficients: Array, *, with_slopes: bool = False) -> tuple[Array, Array]:
    """Utility (n, 15), and its derivatives (n, 15, coefficients) if they are asked for.

    One walker may be given with many rows of coefficients, or the other way round.
    """
    return _evaluated(features, coefficients, np.empty((0, 15)), with_slopes)


def probabilities(features: Array, coefficients: Array, log_open: Array) -> Array:
    """Of each step, where `log_open` is 0 for those that are open and -inf for the others."""
    return _evaluated(features, coefficients, np.ascontiguousarray(log_open), False)[0]


def _evaluated(
    features: Array, coefficients: Array, log_open: Array, with_slopes: bool
) -> tuple[Array, Array]:
    rows = np.ascontiguousarray(np.atleast_2d(coefficients), dtype=float)
    count = len(rows) if len(features) == 1 else len(features)
    values, slopes = np.empty((count, 15)), np.zeros((count, 15, rows.shape[1] * with_slopes))
    _evaluate(np.ascontiguousarray(features), rows, log_open, values, slopes)
    return values, slopes


@parallel_kernel
def _evaluate(features: Array, coefficients: Array, log_open: Array, values: Array, slopes: Array) -> None:
    for task in prange(-(-len(values) // _WALKERS_A_TASK)):
        rows = slice(task * _WALKERS_A_TASK, (task + 1) * _WALKERS_A_TASK)
        _evaluate_some(
            features if len(features) == 1 else features[rows],
            coefficients if len(coefficients) == 1 else coefficients[rows],
            log_open if len(log_open) == 1 else log_open[rows],
            values[rows],
            slopes[rows],
        )


@kernel
def _evaluate_some(
    features: Array, coefficients: Array, log_open: Array, values: Array, slopes: Array
) -> None:
    logs, powers = np.empty((len(values), _LOGS)), np.empty((len(values), _POWERS))
    _set_bases(features, logs)
    _take_logs(logs.reshape(-1))
    _set_exponents(coefficients, logs, powers)
    _exponentiate(powers.reshape(-1))
    _sum_terms(features, coefficients, logs, powers, values, slopes)
    if len(log_open):
        _subtract_best(values, log_open)
        _exponentiate(values.reshape(-1))
        _normalise(values)


@inner_kernel
def _row(rows: Array, walker: int) -> int:
    """A single row serves everyone."""
    return min(walker, len(rows) - 1)


@inner_kernel
def _set_bases(features: Array, bases: Array) -> None:
    for w in range(len(bases)):
        f, own = features[_row(features, w)], bases[w]
        for t in range(5):
            own[_FLOWS + t], own[_AVOIDS + t] = f.flow[t], f.avoid[t]
            own[_ACCEPTS + t], own[_LEADS + t] = f.accept[t], f.leader_angle[t]
        for s in range(3):
            own[_SPEEDS + s] = f.speeds[s]
        own[_SPEED_RATIO], own[_DISTANCE] = f.speed * (1 / _TOP_SPEED), f.leader_distance


@inner_kernel
def _set_exponents(coefficients: Array, logs: Array, exponents: Array) -> None:
    """A base of 0 or less means that the term is absent."""
    for w in range(len(logs)):
        c, log, own = coefficients[_row(coefficients, w)], logs[w], exponents[w]
        nearness = -c[_LEADER + 1] * log[_DISTANCE]
        for t in range(5):
            own[_FLOWS + t] = _exponent(c[_FLOW + 1], log[_FLOWS + t], 0.0)
            own[_AVOIDS + t] = _exponent(c[_AVOID + 1], log[_AVOIDS + t], 0.0)
            own[_ACCEPTS + t] = _exponent(c[_INT + 1], log[_ACCEPTS + t], 0.0)
            own[_LEADS + t] = _exponent(c[_LEADER + 2], log[_LEADS + t], nearness)
        for s in range(3):
            own[_AVOID_SPEEDS + s] = c[_AVOID + 2] * log[_SPEEDS + s]
            own[_ACCEPT_SPEEDS + s] = c[_INT + 2] * log[_SPEEDS + s]
        own[_SPEED_RATIO] = c[_ACC + 1] * log[_SPEED_RATIO]


@inner_kernel
def _exponent(rate: float, log: float, offset: float) -> float:
    return rate * log + offset if log > -_WIDEST_EXPONENT else -np.inf


@inner_kernel
def _sum_terms(
    features: Array, coefficients: Array, logs: Array, powers: Array, utility: Array, slopes: Array
) -> None:
    for w in range(len(utility)):
        f, c, power, own = (
            features[_row(features, w)],
            coefficients[_row(coefficients, w)],
            powers[w],
            utility[w],
        )
        speeding_up = c[_ACC] * power[_SPEED_RATIO] + c[_ACCD]
        for t in range(5):
            turning = (
                c[_DIR] * abs(np.degrees(f.turns[t]))
                + c[_FLOW] * power[_FLOWS + t]
                + c[_LEADER] * power[_LEADS + t]
            )
            avoid, accept = c[_AVOID] * power[_AVOIDS + t], c[_INT] * power[_ACCEPTS + t]
            for s in range(3):
                crossing = avoid * power[_AVOID_SPEEDS + s] + accept * power[_ACCEPT_SPEEDS + s]
                own[5 * s + t] = turning + crossing + (speeding_up if s == 0 else 0.0)
        if slopes.size:
            _set_slopes(f, c, logs[w], power, slopes[w])
        if f.slower_count:
            _add_slower_leaders(f, c, own, slopes[w])
        if len(c) > _ADDED:
            _add_extension(f, c, own, slopes[w])


@inner_kernel
def _set_slopes(f: Any, c: Array, log: Array, power: Array, slopes: Array) -> None:
    for i in range(15):
        s, t, own = i // 5, i % 5, slopes[i]
        own[_ACC], own[_ACCD], own[_DIR] = (s == 0) * power[_SPEED_RATIO], s == 0, abs(np.degrees(f.turns[t]))
        own[_FLOW], own[_LEADER] = power[_FLOWS + t], power[_LEADS + t]
        own[_AVOID] = power[_AVOIDS + t] * power[_AVOID_SPEEDS + s]
        own[_INT] = power[_ACCEPTS + t] * power[_ACCEPT_SPEEDS + s]
        for weight, position, log_base in (
            (_ACC, 1, log[_SPEED_RATIO]),
            (_FLOW, 1, log[_FLOWS + t]),
            (_AVOID, 1, log[_AVOIDS + t]),
            (_AVOID, 2, log[_SPEEDS + s]),
            (_INT, 1, log[_ACCEPTS + t]),
            (_INT, 2, log[_SPEEDS + s]),
            (_LEADER, 1, -log[_DISTANCE]),
            (_LEADER, 2, log[_LEADS + t]),
        ):
            own[weight + position] = c[weight] * own[weight] * log_base


@inner_kernel
def _add_slower_leaders(f: Any, c: Array, utility: Array, slopes: Array) -> None:
    for k in range(f.slower_count):
        for s in range(3):
            lead = f.slower_speeds[k] - f.speeds[s]
            power = np.exp(c[_SLOWER + 1] * lead)
            for i in range(5 * s, 5 * s + 5):
                utility[i] += c[_SLOWER] * power
                if slopes.size:
                    slopes[i, _SLOWER] += power
                    slopes[i, _SLOWER + 1] += c[_SLOWER] * power * lead


@inner_kernel
def _add_extension(f: Any, c: Array, utility: Array, slopes: Array) -> None:
    for i in range(15):
        s, t = i // 5, i % 5
        added = (
            1.0 * (s == 2),
            1.0 * (t == 2),
            f.speed_deviation[s],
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


@inner_kernel
def _subtract_best(utility: Array, log_open: Array) -> None:
    for w in range(len(utility)):
        own, shut, best = utility[w], log_open[_row(log_open, w)], -1e300
        for i in range(15):
            own[i] += shut[i]
            best = own[i] if own[i] > best else best
        for i in range(15):
            own[i] -= best


@inner_kernel
def _normalise(odds: Array) -> None:
    for w in range(len(odds)):
        total = 1e-300
        for i in range(15):
            total += odds[w, i]
        share = 1 / total
        for i in range(15):
            odds[w, i] *= share


@inner_kernel
def _series(factors: tuple[float, ...], x: float) -> float:
    total = 0.0
    for position in range(len(factors)):
        total = total * x + factors[position]
    return total


@inner_kernel
def _take_logs(values: Array) -> None:
    """What is not above 0 gets the lowest, which is finite so that 0 times it is 0."""
    for i in range(len(values)):
        bits = np.float64(values[i]).view(np.int64)
        octaves = (bits - _ROOT_HALF_BITS) >> 52
        rest = np.int64(bits - (octaves << 52)).view(np.float64)
        ratio = (rest - 1) / (rest + 1)
        log = np.int32(octaves) * _LOG_2 + ratio * _series(_LOG_SERIES, ratio * ratio)
        values[i] = log if values[i] > 0 else -_WIDEST_EXPONENT


@inner_kernel
def _exponentiate(values: Array) -> None:
    for i in range(len(values)):
        is_nothing, is_huge = values[i] < -_WIDEST_EXPONENT, values[i] > _WIDEST_EXPONENT
        x = 0.0 if is_nothing else _WIDEST_EXPONENT if is_huge else values[i]
        octaves = np.floor(x * (1 / _LOG_2) + 0.5)
        scale = np.int64((np.int64(np.int32(octaves)) + 1023) << 52).view(np.float64)
        power = scale * _series(_EXP_SERIES, x - octaves * _LOG_2)
        values[i] = 0.0 if is_nothing else power
