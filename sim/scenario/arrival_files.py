"""Arrivals from a log of taps or from a timetable. Only their times and loads go into the scenario."""

from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from sim.common.errors import InputError
from sim.common.settings import Settings
from sim.formats.named_columns import read_columns, words
from sim.formats.sensors.taps.log import NAMES, SIGNS, private_seconds
from sim.formats.timing import FileName
from sim.formats.trajectories.cells import is_clock_text, whole_numbers
from sim.formats.trajectories.table import RawTable
from sim.formats.wall_clock import DAY, EPOCH
from sim.formats.yaml_files import Document

_TRAINS = {
    "time": (*NAMES["time"], "at", "arrival", "arrival time"),
    "people": ("people", "passengers", "load", "alighting"),
}


class ArrivalFile(Settings):
    file: FileName = Field(description="A CSV file with a column `time`, and for trains `people`.")
    direction: Literal["in", "out"] | None = Field(None, description="Use only the taps in this direction.")


def with_arrival_files(document: Document, beside: Path) -> dict[str, Any]:
    """The `crowd`, with each file of `times` or `trains` read. Clock times count from the first."""
    crowd = document.data["crowd"]
    flows = crowd.get("flows") if isinstance(crowd, dict) else None
    tables, clocks = {}, []
    for index, flow in enumerate(flows if isinstance(flows, list) else ()):
        for key in ("times", "trains"):
            if isinstance(flow, dict) and isinstance(given := flow.get(key), str | dict):
                try:
                    keys = Document({"file": given} if isinstance(given, str) else given, {(): key})
                    tables[index, key], is_clock = _read(keys.validated(ArrivalFile), beside, key)
                except InputError as error:
                    raise document.error(("crowd", "flows", index, key), str(error)) from None
                clocks += [(index, key)] * is_clock
    if not tables or flows is None:
        return crowd
    starts, flows = [tables[one]["at"].min() for one in clocks], list(flows)
    if max(starts, default=0) > EPOCH > min(starts, default=0):
        raise document.error(
            ("crowd", "flows"), "some files have dates, and others only times of day. Use one form."
        )
    for (index, key), table in tables.items():
        table = table.assign(at=(table["at"] - (min(starts) if (index, key) in clocks else 0)).round(3))
        table = table[table["at"] < DAY].sort_values("at")
        flows[index] = flows[index] | {
            key: table["at"].tolist() if key == "times" else table.to_dict("records")
        }
    return crowd | {"flows": flows}


def _read(given: ArrivalFile, beside: Path, key: str) -> tuple[pd.DataFrame, bool]:
    """The column `at`, s, and for trains `people`; and whether the times are a clock's."""
    names = _TRAINS if key == "trains" else {name: NAMES[name] for name in ("time", "direction")}
    optional = ("direction",) * (given.direction is None)
    raw = read_columns(beside / given.file, names, optional, ("direction",))
    if "direction" in raw.cells:
        raw.cells = raw.cells[_is_wanted(raw, given.direction)]
    if raw.cells.empty:
        raise InputError(f"{raw.path}: has no arrivals. Leave it out.")
    if is_clock := is_clock_text(raw.cells["time"]):  # In a timetable, 8:15 is in the morning.
        raw.cells = raw.cells.assign(
            time=words(raw, "time").str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
        )
    table = private_seconds(raw).to_frame("at")
    if key == "trains":
        table["people"] = whole_numbers(raw, "people")
    return table, is_clock or bool(table["at"].min() > EPOCH)


def _is_wanted(raw: RawTable, direction: str | None) -> pd.Series:
    said = words(raw, "direction").str.casefold()
    if direction is None and said.nunique() > 1:
        raise InputError(
            f"{raw.path}: has several directions. Choose one, as in {{file: taps.csv, direction: in}}."
        )
    if direction and not (is_known := said.isin(list(SIGNS))).all():
        raise raw.error(is_known.idxmin(), f"it needs one of these directions: {', '.join(SIGNS)}.")
    return said.map(SIGNS) == SIGNS[direction] if direction else said == said
