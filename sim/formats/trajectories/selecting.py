"""Which rows of a table are people on one floor."""

import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sim.common.errors import InputError, no_such
from sim.common.names import bare_name
from sim.formats.trajectories import cells
from sim.formats.trajectories.table import UNITS, RawTable, ReadOptions

log = logging.getLogger("crowdtwin")

_CLASS_COLUMNS = re.compile(r"(object|agent|track)?(class|label|type|category|cls)(name)?")
_FLOOR_COLUMNS = re.compile(r"(floor|storey|story)(id|name|number)?")
_NO_WALKERS = re.compile(
    r"(car|vehicle|truck|lorry|van|trailer|tram|train|bus|bicycle|bike|biker|cyclist|bicyclist|tricycle|"
    r"motorcycle|motorbike|motorcyclist|moped|scooter|skater|rider|cart|dog|cat|bird|animal|"
    r"suitcase|luggage|backpack|handbag|bag|umbrella|chair|bench|truckbus)s?"
)
_NO_ID = "-1"  # Trackers give it to detections that are on no track yet.
_STOREY = 2.3  # The least height from one floor to the next, m.
_LEVEL = 0.5  # Someone whose z changes less than this stays on their floor, m.
_CELL = 4.0  # Floors that share squares of this side lie over each other, m.


def people_in(raw: RawTable, options: ReadOptions, *, with_ids: bool) -> RawTable:
    """Without the rows that `--only` excludes, those of other road users, and those on no track."""
    rows = raw.cells[_wanted(raw, options)] if options.only else raw.cells
    for name in _columns(rows, _CLASS_COLUMNS) if {"x", "y"} <= set(rows) else ():
        others = [one for one in rows[name].dropna().unique() if _NO_WALKERS.fullmatch(bare_name(one))]
        if others:
            counts = rows.loc[rows[name].isin(others), name].value_counts()
            listed = ", ".join(f"{kind!s:.30} ({count:,} rows)" for kind, count in counts.items())
            log.info("%s: these classes are no pedestrians, and are left out: %s.", raw.path, listed)
            rows = rows[~rows[name].isin(others)]
    if with_ids:
        unset = [one for one in rows["id"].unique() if re.fullmatch(rf"{_NO_ID}([.,]0+)?", cells.tidy(one))]
        if 0 < (count := int(rows["id"].isin(unset).sum())) < len(rows):
            log.info("%s: %s rows have the id -1, so they are on no track and are left out.", raw.path, count)
            rows = rows[~rows["id"].isin(unset)]
    return raw if len(rows) == len(raw.cells) else replace(raw, cells=rows)


def has_column(raw: RawTable, only: str) -> bool:
    return bare_name(only.partition("=")[0]) in map(bare_name, raw.cells)


def check_one_floor(table: pd.DataFrame, raw: RawTable) -> None:
    """`table` is in metres, and has ids."""
    for name in _columns(table, _FLOOR_COLUMNS):
        if len(floors := table[name].dropna().unique()) > 1:
            listed = ", ".join(f"{one!s:.20}" for one in floors[:8])
            raise InputError(
                f"{raw.path}: has people on the storeys {listed}. "
                f'Choose one, as in --only "{name}={floors[0]}".'
            )
    if "z" not in table or not table["z"].max() - table["z"].min() > _STOREY:
        return
    people = table.groupby("id")[["y", "z"]]
    ranges = people.max() - people.min()
    if ranges["z"].median() > _STOREY and table["y"].between(0, _STOREY).all() and ranges["y"].max() < _LEVEL:
        raise InputError(
            f"{raw.path}: z changes by {ranges['z'].median():.1f} m along a path while y stays the same, "
            "so y seems to be the height. If the floor is x and z, add --columns y=z."
        )
    level = table[table["id"].map(ranges["z"] < _LEVEL) & table["z"].notna()]
    squares = level.groupby([level["x"] // _CELL, level["y"] // _CELL])["z"]
    if (squares.max() - squares.min() > _STOREY).any():
        heights = np.sort(level["z"].to_numpy())
        floors = [np.median(own) for own in np.split(heights, np.flatnonzero(np.diff(heights) > 1) + 1)]
        raise InputError(
            f"{raw.path}: has people on {len(floors)} storeys, at z = "
            f"{', '.join(f'{z:.1f}' for z in floors[:8])} m. Choose one, as in --only z={floors[0]:.1f}."
        )


def _wanted(raw: RawTable, options: ReadOptions) -> pd.Series:
    name, is_pair, value = (part.strip() for part in (options.only or "").partition("="))
    if not is_pair:
        raise InputError(f"--only {name}: write it as column=value, such as class=person or z=4.2.")
    if (column := {bare_name(one): one for one in raw.cells}.get(bare_name(name))) is None:
        raise InputError(f"{raw.path}: --only: {no_such('column', name, list(map(str, raw.cells)))}")
    if column == "z":
        metres = cells.numbers(raw, "z", required=False) * UNITS.get(raw.unit or options.unit or "m", 1)
        is_wanted = (metres - pd.to_numeric(value, errors="coerce")).abs() < _STOREY / 2
    else:
        is_wanted = raw.cells[column].map(_value) == _value(value)
    if len(is_wanted) and not is_wanted.any():
        raise InputError(f"{raw.path}: no row has {name} = {value}. Check --only.")
    return is_wanted


def _columns(table: pd.DataFrame, pattern: re.Pattern[str]) -> list[str]:
    return [name for name in table if pattern.fullmatch(bare_name(name))]


def _value(cell: object) -> str:
    return cells.tidy(cell).lower().removesuffix(".0")
