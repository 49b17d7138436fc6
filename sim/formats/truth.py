"""Where a simulated run keeps its ground truth. The tracker may not import this."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.tables import unmarked
from sim.formats.trajectories.cells import numbers, tidy, whole_numbers
from sim.formats.trajectories.delimited import DELIMITERS, cells_below, cells_in, without_headers
from sim.formats.trajectories.extras import extra_numbers
from sim.formats.trajectories.preamble import opening_lines
from sim.formats.trajectories.reading import read_trajectories, table_text
from sim.formats.trajectories.resampling import at_times
from sim.formats.trajectories.table import BOX, RawTable
from sim.formats.true_sensors import TrueSensor, TrueSensors
from sim.formats.yaml_files import read_yaml

_BOX_NUMBERS: dict[str, type] = dict.fromkeys(["frame", "id", "pixels"], int) | dict.fromkeys(
    ["left", "top", "width", "height", "visibility"], float
)
_EDGE_NUMBERS: dict[str, type] = dict.fromkeys(["frame", "view", "id", "people"], int) | {"angle": float}


@dataclass(frozen=True)
class TruthFiles:
    run: Path

    @property
    def folder(self) -> Path:
        return self.run / "truth"

    @property
    def trajectories(self) -> Path:
        return self.folder / "trajectories.csv"

    @property
    def people(self) -> Path:
        return self.folder / "people.csv"

    @property
    def outside(self) -> Path:
        return self.folder / "outside.csv"

    @property
    def boxes(self) -> Path:
        return self.folder / "boxes.csv"

    @property
    def edges(self) -> Path:
        return self.folder / "edges.csv"

    @property
    def scenario(self) -> Path:
        return self.folder / "scenario.yaml"

    @property
    def sensors(self) -> Path:
        return self.folder / "sensors.yaml"

    @property
    def objects(self) -> Path:
        return self.folder / "objects.csv"

    def read_sensor(self, name: str) -> TrueSensor:
        """A run without the file has sensors that are as its recording states."""
        known = read_yaml(self.sensors).validated(TrueSensors).sensors if self.sensors.exists() else {}
        return known.get(name, TrueSensor())

    def read_objects(self) -> pd.DataFrame:
        numeric = {"frame": int, "id": int, "x": float, "y": float, "scored": int}
        return _read(self.objects, ["class"], numeric)

    def labels(self, sensor: str) -> Path:
        return self.folder / "labels" / f"{sensor}.jsonl"

    def mask(self, sensor: str, frame: int) -> Path:
        return self.folder / "masks" / sensor / f"{frame:06d}.png"

    def read_people(self) -> pd.DataFrame:
        """Indexed by id."""
        return _read(self.people, ["origin", "destination", "group", "gate"], {"id": int}).set_index("id")

    def read_waits(self) -> tuple[pd.Series, pd.Series]:
        """How long people waited for room to come in, s: by id, and of those still outside at the end."""
        entered = extra_numbers(self.read_people(), ["waited"])["waited"].fillna(0)
        if not self.outside.exists():
            return entered, pd.Series(dtype=float)
        return entered, _read(self.outside, ["origin"], {"waited": float})["waited"]

    def read_boxes(self, sensor: str) -> pd.DataFrame:
        boxes = _read(self.boxes, ["sensor"], _BOX_NUMBERS)
        return boxes[boxes["sensor"] == sensor].drop(columns="sensor")

    def read_edges(self, sensor: str) -> pd.DataFrame:
        edges = _read(self.edges, ["sensor", "side"], _EDGE_NUMBERS)
        return edges[edges["sensor"] == sensor].drop(columns="sensor")

    def read_image_truth(self, sensor: str, times: Array) -> pd.DataFrame:
        """The true paths in a camera's image, with their box and visibility, at the `times` of its frames.

        Those are by the camera's own clock.
        """
        times = times - self.read_sensor(sensor).clock_offset
        boxes = self.read_boxes(sensor).rename(columns={name.removeprefix("box_"): name for name in BOX})
        paths = at_times(read_trajectories(self.trajectories), np.arange(len(times)), times)
        return paths.table.drop(columns="visibility").merge(boxes, on=["frame", "id"])


def _read(path: Path, texts: list[str], numeric: dict[str, type]) -> pd.DataFrame:
    """As we wrote it, or as a spreadsheet has saved it again."""
    try:
        raw = _cells(path, texts, [*texts, *numeric])
        table = raw.cells.copy()
        for name in table.columns.difference(texts):
            if name in numeric:
                table[name] = (whole_numbers if numeric[name] is int else numbers)(raw, name)
            else:
                with suppress(InputError):  # Some columns hold words.
                    table[name] = numbers(raw, name, required=False)
        table[texts] = unmarked(table[texts].fillna(""))
    except InputError as error:
        raise InputError(f"{error} Or simulate the run again.") from None
    return table.reset_index(drop=True)


def _cells(path: Path, texts: list[str], needed: list[str]) -> RawTable:
    text = table_text(path)
    for index, line in enumerate(opening_lines(text)):
        for delimiter in DELIMITERS:
            names = [tidy(cell).lower().replace(" ", "_") for cell in cells_in(line, delimiter)]
            if set(needed) <= set(names):
                names = [
                    name if name and name not in names[:at] else f"_{at}" for at, name in enumerate(names)
                ]
                cells = cells_below(path, text, index + 1, delimiter, names, texts)
                cells = cells.drop(columns=[name for name in names if name.startswith("_")])
                return RawTable(path, without_headers(cells, "id", ["id"]), decimal_comma=delimiter != ",")
    raise InputError(f"{path}: has no header with {', '.join(needed)}. Restore it.")
