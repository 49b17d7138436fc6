"""What a continuous walk of one person is. Commands that follow people through a table all use this."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.trajectories.table import Trajectories

log = logging.getLogger("crowdtwin")

FASTEST = 8.0  # A sprint, m/s.
LONGEST_GAP = 5.0  # Over a longer gap in their rows, someone is taken to be away, s.
_PUSH = 10.0  # Feet cannot push a body harder than gravity does, m/s².
_REACH = 0.4  # Two places on one body are no farther apart, m.
_ERRORS = 6.0  # Times the file's median error, up to which an error is ordinary.
_NEAR = 2.0  # Someone who is lost while they stand is found again within this distance, m.
_JOGGING, _MOVING = 3.0, 0.4  # m/s
_CHORD = 1.0  # A heading is measured over so long, s.


def as_walks(trajectories: Trajectories) -> Trajectories:
    """With single stray rows put back on their path, and a new id for each further walk under one id."""
    table = trajectories.table
    if len(table) < 2 or table[["time", "x"]].isna().any(axis=None):
        return trajectories
    order, ids, times, places = _by_person(table)
    fixed = _without_outliers(ids, times, places)
    if strays := int((fixed != places).sum()):
        log.info("%s single rows lie far off their path, and are put back on it.", f"{strays:,}")
        back = np.argsort(order)
        table = table.assign(x=fixed.real[back], y=fixed.imag[back])
    if (is_new := breaks_in(table)).any():
        log.info(
            "%s times, an id goes on where its person cannot have walked. Each counts as someone new.",
            f"{is_new.sum():,}",
        )
        table = cut_at(table, is_new)
    return replace(trajectories, table=table)


def breaks_in(table: pd.DataFrame) -> Array:
    """Whether each row follows a jump, or a long gap that its person cannot have bridged.

    Someone who was unseen may have stood still, or walked on the way that they were going.
    """
    order, ids, times, places = _by_person(table)
    is_same, gaps, moves = np.diff(ids) == 0, np.diff(times), np.diff(places)
    is_jump = is_same & (np.abs(moves) > 2 * _slack(_errors(ids, times, places)) + FASTEST * gaps)
    if is_jump.sum() > is_same.sum() / 4:  # The unit or the rate is wrong, which the reader says.
        is_jump[:] = False
    is_long = is_same & (gaps > max(LONGEST_GAP, 1.5 * np.median(gaps[is_same]) if is_same.any() else 0))
    parts = np.append(0, np.cumsum(~is_same | is_long | is_jump))
    ends, is_other = np.flatnonzero(is_long), np.zeros(len(gaps), bool)
    before, after = (
        _velocities(parts, times, places, rows, way) for rows, way in ((ends, -1), (ends + 1, 1))
    )
    way, has_stood = moves[ends], np.abs(moves[ends]) < _NEAR
    is_other[ends] = np.where(
        has_stood,
        (before * after.conj()).real < 0,
        (np.minimum((before * way.conj()).real, (after * way.conj()).real) < 0)
        | (np.abs(way) > _JOGGING * gaps[ends]),
    )
    return np.append(False, is_jump | is_other)[np.argsort(order)]


def cut_at(table: pd.DataFrame, is_new: Array) -> pd.DataFrame:
    """From each such row on, its person has an id that nobody else has."""
    order, ids, *_ = _by_person(table)
    cuts = np.cumsum(is_new[order])
    is_later = cuts > cuts[np.searchsorted(ids, ids)]
    fresh = np.where(is_later, ids.max() + cuts, ids)[np.argsort(order)]
    return table.assign(id=fresh).sort_values(["frame", "id"])


def _by_person(table: pd.DataFrame) -> tuple[Array, Array, Array, Array]:
    """The order of id and time, and in it the ids, the times, and the positions as complex numbers."""
    order = np.lexsort((table["time"], table["id"]))
    places = table["x"].to_numpy(float) + 1j * table["y"].to_numpy(float)
    return order, table["id"].to_numpy()[order], table["time"].to_numpy(float)[order], places[order]


def _errors(ids: Array, times: Array, places: Array) -> Array:
    """Each row's offset from the line between its neighbours; NaN at the end of a path."""
    errors, inner = np.full(len(ids), np.nan, complex), np.flatnonzero(ids[2:] == ids[:-2]) + 1
    share = (times[inner] - times[inner - 1]) / (times[inner + 1] - times[inner - 1])
    errors[inner] = places[inner] - places[inner - 1] - share * (places[inner + 1] - places[inner - 1])
    return errors


def _slack(errors: Array) -> float:
    known = np.abs(errors[~np.isnan(errors)])
    return max(_REACH, _ERRORS * float(np.median(known)) if len(known) else 0)


def _without_outliers(ids: Array, times: Array, places: Array) -> Array:
    """An outlier lies out and back, farther than the hardest turn could take someone."""
    errors, gaps, steps = _errors(ids, times, places), np.diff(times), np.abs(np.diff(places))
    excess = np.zeros(len(ids))
    excess[1:-1] = np.nan_to_num(np.abs(errors[1:-1]) - _slack(errors) - _PUSH / 2 * gaps[1:] * gaps[:-1])
    excess[1:-1] *= np.minimum(steps[1:], steps[:-1]) > np.abs(places[2:] - places[:-2])
    is_stray = (excess > 0) & (excess >= np.roll(excess, 1)) & (excess > np.roll(excess, -1))
    return np.where(is_stray, places - errors, places)


def _velocities(parts: Array, times: Array, places: Array, rows: Array, way: int) -> Array:
    """At some rows, from the rows before or after them in their part. 0 for someone who barely moves."""
    clock = times + parts * (np.ptp(times) + 2 * _CHORD) - times.min()
    others = np.searchsorted(clock, clock[rows] + way * _CHORD) - (way < 0)
    others = others.clip(
        np.searchsorted(parts, parts[rows]), np.searchsorted(parts, parts[rows], "right") - 1
    )
    velocities = (places[others] - places[rows]) / np.where(others == rows, 1, times[others] - times[rows])
    return np.where(np.abs(velocities) > _MOVING, velocities, 0)
