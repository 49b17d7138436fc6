"""MOTChallenge text. Its frames and pixels count from 1, and ours from 0."""

from pathlib import Path

import pandas as pd

from sim.formats.output import whole_file
from sim.formats.trajectories import cells
from sim.formats.trajectories.delimited import first_numbers, read_fixed
from sim.formats.trajectories.table import BOX, RawTable, Trajectories

PEDESTRIAN, DISTRACTOR = 1, 8
_EXCUSING_CLASSES = (2, 7, DISTRACTOR, 12)  # A track on one of these is not held against the tracker.
_FLOOR_BOX = 1.0  # Side of the square that stands for a floor position, m.


def read_mot(path: Path, text: str, unit: str | None) -> RawTable:
    """Boxes in an image, with floor positions if the file has them. With a `unit`, boxes lie on the floor."""
    is_truth = len((first_numbers(text) or (0, "", []))[2]) == 9
    last = ["class", "visibility"] if is_truth else ["x", "y"]
    raw = read_fixed(path, text, ["frame", "id", *BOX, "confidence", *last], "those of mot", optional=3)
    table = pd.DataFrame({name: cells.numbers(raw, name) for name in raw.cells.columns.drop("id")})
    table["id"] = raw.cells["id"]
    table["frame"] -= 1
    if "confidence" in table:
        table["scored"], table["excuses"] = table["confidence"] != 0, False
    if is_truth:
        # Some trackers write 9 columns too, with -1 for the class.
        table["scored"] &= table["class"].isin((PEDESTRIAN, -1))
        table["excuses"] = table.pop("class").isin(_EXCUSING_CLASSES)
        table["visibility"] = table["visibility"].where(table["visibility"] >= 0)
    if "y" not in table or (table[["x", "y"]] == -1).all(axis=1).any():
        table = table.drop(columns=["x", "y"], errors="ignore")
        if unit:
            table["x"] = table.pop("box_left") + table.pop("box_width") / 2
            table["y"] = table.pop("box_top") + table.pop("box_height") / 2
    if "box_left" in table:
        table[["box_left", "box_top"]] -= 1
    raw.cells, raw.usual_unit = table, "m"
    return raw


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
