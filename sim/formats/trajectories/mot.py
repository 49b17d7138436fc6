"""MOTChallenge text. Its frames and pixels count from 1, and ours from 0."""

import logging
from pathlib import Path

import pandas as pd

from sim.formats.output import whole_file
from sim.formats.trajectories import cells
from sim.formats.trajectories.delimited import read_fixed
from sim.formats.trajectories.table import BOX, UNITS, RawTable, Trajectories

log = logging.getLogger("crowdtwin")

CLASS = "mot_class"
PEDESTRIAN, DISTRACTOR = 1, 8
_WIDEST = 3.0  # Of a box on the floor, m.
_FLOOR_BOX = 1.0  # Side of the square that stands for a floor position, m.


def read_mot(path: Path, text: str, unit: str | None) -> RawTable:
    """Boxes in an image, with floor positions if the file has them. With a `unit`, boxes lie on the floor."""
    raw = read_fixed(
        path, text, ["frame", "id", *BOX, "confidence", "x", "y", "z"], "those of mot", optional=4
    )
    has_world = "z" in raw.cells
    raw.cells = raw.cells.drop(columns="z", errors="ignore")
    table = pd.DataFrame({name: cells.numbers(raw, name) for name in raw.cells.columns.drop("id")})
    table["id"] = raw.cells["id"]
    table["frame"] -= 1
    if "confidence" in table:
        table["scored"] = table["confidence"] != 0
    if "x" in table and (not has_world or _are_classes(table["x"], table["y"])):
        table = table.rename(columns={"x": CLASS, "y": "visibility"})
        if "visibility" in table:
            table["visibility"] = table["visibility"].where(table["visibility"].between(0, 1))
        if (table[CLASS] == -1).all():
            del table[CLASS]
    elif "x" in table and (is_unplaced := (table[["x", "y"]] == -1).all(axis=1)).any():
        log.warning(
            "%s: %s rows have no floor position, so only the boxes are used.", path, f"{is_unplaced.sum():,}"
        )
        table = table.drop(columns=["x", "y"])
    if "x" not in table and unit in UNITS and could_be_on_floor(table[BOX[2:]], UNITS[unit]):
        table["x"] = table.pop("box_left") + table.pop("box_width") / 2
        table["y"] = table.pop("box_top") + table.pop("box_height") / 2
    if "box_left" in table:
        table[["box_left", "box_top"]] -= 1
    if "visibility" in table and table["visibility"].isna().all():
        del table["visibility"]
    raw.cells, raw.usual_unit = table, "m"
    return raw


def could_be_on_floor(sizes: pd.DataFrame, metres: float) -> bool:
    """Whether boxes of these widths and heights are as small as people seen from above."""
    return not sizes.median().max() * metres > _WIDEST


def _are_classes(eighth: pd.Series, ninth: pd.Series) -> bool:
    """Many tools write a class and a visibility or nothing, where the format has a position in the world."""
    return bool(((eighth % 1 == 0) & (eighth >= -1) & (ninth.between(0, 1) | (ninth == -1))).all())


def write_mot(trajectories: Trajectories, path: Path) -> None:
    """As a tracker's result. Without image boxes, each position becomes a square on the floor, in metres."""
    table = trajectories.table
    if not trajectories.has_boxes:
        corner = table[["x", "y"]] - _FLOOR_BOX / 2 - 1
        table = table.assign(
            box_left=corner["x"], box_top=corner["y"], box_width=_FLOOR_BOX, box_height=_FLOOR_BOX
        )
    # TrackEval reads the eighth column as a class, so the world's x cannot go there.
    write_mot_rows(table, {"confidence": table.get("confidence", 1), "x": -1, "y": -1, "z": -1}, path)


def write_mot_rows(table: pd.DataFrame, last_columns: dict[str, object], path: Path) -> None:
    rows = table[["frame", "id", *BOX]].assign(**last_columns)
    rows[["frame", "box_left", "box_top"]] += 1
    with whole_file(path) as partial:
        rows.fillna(1).round(6).to_csv(partial, header=False, index=False, lineterminator="\n")
