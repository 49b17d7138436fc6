"""Offline repair: tracking backwards over the stretches where objects appeared or vanished."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from sim.common.kernels import Array
from tracker.multiview.default.gaussians import POSITION, Gaussians
from tracker.multiview.default.history import Moment, Pass
from tracker.multiview.default.stepping import Stepper

_CALM = 12  # Frames without trouble in which a filter settles.
_AGREEMENT = 0.2  # m
_LONGEST = 150  # Frames in one repair.
_ROUNDS = 4
_FIRST_FRAMES = 3  # In these a sweep still pays for not knowing its start.


def repaired(moments: list[Moment], stepper: Stepper) -> list[Moment]:
    """Sweep backwards and forwards in turn, as long as that explains the frames better."""
    for round_number in range(_ROUNDS):
        backwards = round_number % 2 == 0
        order = slice(None, None, -1 if backwards else 1)
        swept, has_changed = _swept(moments[order], stepper, backwards, is_first=round_number == 0)
        moments = swept[order]
        if not has_changed and round_number:
            break
    return moments


def _swept(
    moments: list[Moment], stepper: Stepper, backwards: bool, *, is_first: bool
) -> tuple[list[Moment], bool]:
    """`moments` are in the order of the sweep."""
    troubles = _troubles(moments, stepper)
    if is_first and len(moments) > 1:  # The first frames were tracked knowing nothing.
        troubles = np.append(troubles, max(1, len(moments) - _CALM // 2))
        troubles.sort()
    done, has_changed = 0, False
    for trouble in troubles.tolist():
        if trouble <= done:
            continue
        start = max(done, trouble - _CALM)
        sweep, calm_for, end = Pass(stepper, moments[start], backwards=backwards), 0, start
        for end in range(start + 1, min(start + _LONGEST, len(moments))):
            now = sweep.update(moments[end].frame)
            calm_for = calm_for + 1 if _partners(now.gaussians, moments[end].gaussians) is not None else 0
            if (
                calm_for >= _CALM // 2
                and end > trouble + _CALM // 2
                and not ((troubles > end - _CALM // 2) & (troubles < end + _CALM)).any()
            ):
                break
        fresh, old, done = sweep.past()[1:], moments[start + 1 : end + 1], end
        partners, is_last = _partners(fresh[-1].gaussians, old[-1].gaussians), end == len(moments) - 1
        compared = slice(0, max(1, len(old) - _FIRST_FRAMES * is_last))
        gain = sum(one.log_likelihood for one in fresh[compared]) - sum(
            one.log_likelihood for one in old[compared]
        )
        is_calmer = len(_troubles([moments[start], *fresh], stepper)) < len(
            _troubles([moments[start], *old], stepper)
        )
        if (is_last or partners is not None) and gain > -len(old) * (
            1.0 if is_calmer or (is_first and is_last) else 0.0
        ):
            later = _relabelled(moments[end + 1 :], old[-1].gaussians, fresh[-1].gaussians, partners)
            moments, has_changed = [*moments[: start + 1], *fresh, *later], True
    return moments, has_changed


def _troubles(moments: list[Moment], stepper: Stepper) -> Array:
    """The moments that differ from the one before by an object that is not at a door."""
    found = []
    for index in range(1, len(moments)):
        pair = moments[index - 1].gaussians, moments[index].gaussians
        odd = np.concatenate(
            [one.means[~np.isin(one.labels, other.labels), POSITION] for one, other in (pair, pair[::-1])]
        )
        if len(odd) and not stepper.views.at_a_door(odd).all():
            found.append(index)
    return np.array(found, int)


def _partners(ours: Gaussians, theirs: Gaussians) -> Array | None:
    """For each of theirs the row of ours, if both have the same objects in the same places."""
    distances = np.hypot(*(theirs.means[:, None, POSITION] - ours.means[:, POSITION]).transpose(2, 0, 1))
    rows, columns = linear_sum_assignment(distances)
    return columns if len(ours) == len(theirs) and (distances[rows, columns] < _AGREEMENT).all() else None


def _relabelled(
    moments: list[Moment], old: Gaussians, fresh: Gaussians, partners: Array | None
) -> list[Moment]:
    names = (
        {}
        if partners is None
        else dict(zip(old.labels.tolist(), fresh.labels[partners].tolist(), strict=True))
    )
    renamed: list[Moment] = []
    for index, moment in enumerate(moments):
        labels = moment.gaussians.labels.tolist()
        if not names.keys() & set(labels):
            return renamed + moments[index:]
        gaussians = replace(
            moment.gaussians, labels=np.array([names.get(label, label) for label in labels], np.int64)
        )
        renamed.append(replace(moment, gaussians=gaussians))
    return renamed
