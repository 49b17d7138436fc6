"""Which rows of a MOTChallenge file are scored, by their class (Dendorfer et al. 2021)."""

import logging
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories.mot import CLASS, DISTRACTOR, PEDESTRIAN
from sim.formats.trajectories.table import Trajectories
from sim.world.people import CLASSES

log = logging.getLogger("crowdtwin")

_CYCLE = 6  # A vehicle without a motor.
# A track on one of these classes is not held against the tracker.
RULES = {"mot17": (2, 7, DISTRACTOR, 12), "mot20": (2, _CYCLE, 7, DISTRACTOR, 12)}


def scored_by_class(truth: Trajectories, rules: str, file: str | Path) -> Trajectories:
    """The truth with `scored` and `excuses` set. It says how many rows do not count, and why."""
    table = truth.table
    if "scored" not in table or table.empty:
        return truth
    reason = "their confidence, or `scored`, is 0"
    if CLASS in table:
        classes = table[CLASS]
        # MOTChallenge counts classes from 1. Detectors count from 0, and that class is people.
        is_from_zero = (classes == 0).any()
        is_person = classes.isin((0 if is_from_zero else PEDESTRIAN, -1))
        excuses = classes.isin(() if is_from_zero else RULES[rules])
        table = table.assign(scored=table["scored"] * is_person, excuses=excuses)
        if is_from_zero:
            log.warning("%s: has the class 0, which MOTChallenge lacks. It is taken to be people.", file)
        elif rules == "mot17" and (classes == _CYCLE).any():
            log.info("%s: tracks on class 6 count as false. For MOT20's rules, add --rules mot20.", file)
        if not is_person.all():
            reason = f"of their class, {_listed(classes[~is_person])}, or because {reason}"
    elif "confidence" in table and truth.has_boxes:
        table = table.assign(excuses=False)
    else:
        return truth
    if left_out := int((table["scored"] == 0).sum()):
        message = f"{file}: {left_out:,} of {len(table):,} rows are not scored, because {reason}."
        if left_out == len(table):
            raise InputError(f"{message} Pedestrians have the confidence 1 and the class {PEDESTRIAN}.")
        log.info("%s", message)
    return replace(truth, table=table)


def warn_of_classes(tracks: Trajectories, file: str | Path) -> None:
    for name in tracks.table.columns.intersection([CLASS, "class", "class_id", "class_name"])[:1]:
        if tracks.table[name].nunique() > 1 and not tracks.table[name].dropna().isin([*CLASSES, ""]).all():
            log.warning(
                "%s: has the classes %s. All are scored as people.", file, _listed(tracks.table[name])
            )


def _listed(classes: pd.Series) -> str:
    counts = classes.astype(str).str.removesuffix(".0").value_counts().head(8)
    return ", ".join(f"{name:.30} ({count:,} rows)" for name, count in counts.items())
