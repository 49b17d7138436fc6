"""A table of visual angles, with the columns frame, view, start and end."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.trajectories.cells import numbers, tidy, whole_numbers
from sim.formats.trajectories.delimited import (
    DELIMITERS,
    cells_below,
    cells_in,
    opening_lines,
    without_headers,
)
from sim.formats.trajectories.reading import table_text
from sim.formats.trajectories.table import RawTable
from sim.world.angles import TURN, wrapped

ANGLE_COLUMNS = ["frame", "view", "start", "end"]
_MOST_IN_A_VIEW = 500


@dataclass(frozen=True)
class AngleTable:
    path: Path
    frames: Array  # Ascending.
    views: Array
    intervals: Array  # (n, 2), radians
    view_count: int

    def first_frame(self, stated: int | None) -> int:
        return stated if stated is not None else int(self.frames[0]) if len(self.frames) else 0

    def frames_from(self, first: int) -> int:
        return int(self.frames[-1]) + 1 - first if len(self.frames) else 0

    def intervals_at(self, frame: int) -> list[Array]:
        rows = slice(*np.searchsorted(self.frames, [frame, frame + 1]))
        return [self.intervals[rows][self.views[rows] == view] for view in range(self.view_count)]


class AngleWriter:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("w", encoding="utf-8", newline="\n")
        print(*ANGLE_COLUMNS, sep=",", file=self._file)

    def add(self, frame: int, intervals: list[Array]) -> None:
        for view, own in enumerate(intervals):
            for start, end in wrapped(own).tolist():
                print(f"{frame},{view},{start:.6f},{end:.6f}", file=self._file)

    def close(self) -> None:
        self._file.close()


def read_intervals(path: Path, view_count: int) -> AngleTable:
    raw, in_degrees = _raw_table(path)
    frames, views = whole_numbers(raw, "frame"), whole_numbers(raw, "view")
    if (unknown := ~views.between(0, view_count - 1)).any():
        message = f"no view {views[unknown].iloc[0]}. The viewpoints count from 0 to {view_count - 1}."
        raise raw.error(unknown.idxmax(), message)
    if (crowded := views.groupby([frames, views]).cumcount() >= _MOST_IN_A_VIEW).any():
        raise raw.error(
            crowded.idxmax(), f"over {_MOST_IN_A_VIEW} intervals in one view of a frame. Check the columns."
        )
    start, end = (
        numbers(raw, name) * (np.pi / 180 if name in in_degrees else 1) for name in ("start", "end")
    )
    if (wild := (start.abs() > TURN + 1e-3) | (end.abs() > 2 * TURN + 1e-3)).any():
        raise raw.error(
            wild.idxmax(), "is not an angle in radians. For degrees, name the columns start_deg and end_deg."
        )
    widths = ((end - start) % TURN).to_numpy()
    if len(widths) and np.median(widths) > np.pi:
        raise InputError(f"{path}: most intervals run clockwise from start to end. Swap the two columns.")
    order = np.argsort(frames.to_numpy(), kind="stable")
    order = order[widths[order] > 0]
    intervals = np.column_stack([start, start + widths])
    return AngleTable(path, frames.to_numpy()[order], views.to_numpy()[order], intervals[order], view_count)


def _raw_table(path: Path) -> tuple[RawTable, set[str]]:
    text = table_text(path)
    for index, line in enumerate(opening_lines(text)):
        for delimiter in DELIMITERS:
            labels = [re.sub(r"[^\w°]|_", "", tidy(cell).lower()) for cell in cells_in(line, delimiter)]
            names = [re.sub(r"(deg(rees)?|°|rad(ians)?)$", "", label) for label in labels]
            if all(names.count(name) == 1 for name in ANGLE_COLUMNS):
                in_degrees = {
                    name for name, label in zip(names, labels, strict=True) if re.search("deg|°", label)
                }
                names = [
                    name if name in ANGLE_COLUMNS else f"_{position}" for position, name in enumerate(names)
                ]
                cells = cells_below(path, text, index + 1, delimiter, names)
                cells = without_headers(cells, "view", cells_in(line, delimiter))
                return RawTable(path, cells, decimal_comma=delimiter != ","), in_degrees
    raise InputError(f"{path}: has no header with {', '.join(ANGLE_COLUMNS)}, each once. Add one.")
