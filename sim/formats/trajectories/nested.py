"""Nested formats: SUMO's and JPScore's XML, and Pathfinder's JSON."""

import json
import logging
import re
from collections import Counter
from pathlib import Path
from typing import Any
from xml.parsers import expat

import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories.table import DEGREES, RawTable

log = logging.getLogger("crowdtwin")


def read_xml(path: Path, text: str) -> RawTable:
    """SUMO's floating car data, or the trajectories of JPScore, whose unit changed between versions."""
    parser, rows, lines = expat.ParserCreate("utf-8"), [], []
    state: dict[str, Any] = {"words": ""}
    others, vehicles = Counter[str](), set[object]()  # A passenger is at the very place of their vehicle.

    def start(name: str, own: dict[str, str]) -> None:
        state["words"], place = "", (own.get("x"), own.get("y"))
        if name in ("timestep", "frame"):
            state["clock"] = ("time", own.get("time")) if name == "timestep" else ("frame", own.get("ID"))
            vehicles.clear()
        elif name in ("vehicle", "container") or (
            name == "person" and (own.get("vehicle") or place in vehicles)
        ):
            vehicles.add(place)
            others["passengers" if name == "person" else f"{name}s"] += 1
        elif name in ("person", "agent") and "clock" in state:
            position = (own.get(axis, own.get(f"{axis}Pos")) for axis in "xyz")
            rows.append((state["clock"][1], own.get("id", own.get("ID")), *position))
            lines.append(parser.CurrentLineNumber)

    def end(name: str) -> None:
        if name == "frameRate":
            state["rate"] = float(state["words"])

    def refuse(*_: object) -> None:
        raise ValueError("it has a DOCTYPE, which could unpack to any size")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, refuse
    parser.CharacterDataHandler = lambda words: state.update(words=(state["words"] + words)[-100:])
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, ValueError) as error:
        raise InputError(f"{path}: is not whole XML ({error}). Export it again.") from None
    if "clock" not in state:
        raise InputError(f"{path}: is XML, but neither SUMO's fcd-export nor JPScore's trajectories.")
    if others:
        counts = " and ".join(f"{count:,} of {name}" for name, count in others.items())
        log.info("%s: only pedestrians are read. The rows left out are %s.", path, counts)
    clock = state["clock"][0]
    cells = pd.DataFrame(rows, columns=[clock, "id", "x", "y", "z"])
    cells = cells if cells["z"].notna().any() else cells.drop(columns="z")
    # Many elements may share a line, and each row needs a label of its own.
    is_by_line = len(set(lines)) == len(lines)
    cells.index = pd.Index(lines) if is_by_line else cells.index + 1
    # SUMO repeats its settings in a comment at the top.
    is_geographic = re.search(r'<fcd-output\.geo value="true"', text[:100_000])
    return RawTable(
        path,
        cells,
        state.get("rate"),
        DEGREES if is_geographic else None,
        usual_unit="m" if clock == "time" else None,
        row_name="" if is_by_line else " row ",
    )


def is_pathfinder(text: str) -> bool:
    return bool(re.match(r'\s*\{\s*"\d+"\s*:', text))


def read_pathfinder(path: Path, text: str) -> RawTable:
    """For each occupant, an entry for each time."""
    try:
        entries = [
            (time, person, entry.get("position") or {})
            for person, times in json.loads(text).items()
            for time, entry in times.items()
            if isinstance(entry, dict)
        ]
        rows = [
            (time, person, str(at["x"]), str(at["y"]), str(at.get("z", "")))
            for time, person, at in entries
            if at
        ]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: is not Pathfinder's detailed JSON ({error!s:.100}). Export it again."
        ) from None
    if len(rows) < len(entries):
        log.warning(
            "%s: %s entries have no position, and are left out.", path, f"{len(entries) - len(rows):,}"
        )
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1), columns=["time", "id", "x", "y", "z"])
    return RawTable(path, cells, usual_unit="m", suggests_metres=True, row_name=" row ")
