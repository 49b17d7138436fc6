"""Where a simulated run keeps its ground truth. The tracker may not import this."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.tables import unmarked
from sim.formats.trajectories.reading import read_trajectories, table_text
from sim.formats.trajectories.resampling import at_times
from sim.formats.trajectories.table import BOX

_BOX_NUMBERS = dict.fromkeys(["frame", "id", "pixels"], int) | dict.fromkeys(
    ["left", "top", "width", "height", "visibility"], float
)
_EDGE_NUMBERS = dict.fromkeys(["frame", "view", "id", "people"], int) | {"angle": float}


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
    def boxes(self) -> Path:
        return self.folder / "boxes.csv"

    @property
    def edges(self) -> Path:
        return self.folder / "edges.csv"

    @property
    def scenario(self) -> Path:
        return self.folder / "scenario.yaml"

    def mask(self, sensor: str, frame: int) -> Path:
        return self.folder / "masks" / sensor / f"{frame:06d}.png"

    def read_people(self) -> pd.DataFrame:
        """Indexed by id."""
        return _read(self.people, ["origin", "destination", "group", "gate"], {"id": int}).set_index("id")

    def read_boxes(self, sensor: str) -> pd.DataFrame:
        boxes = _read(self.boxes, ["sensor"], _BOX_NUMBERS)
        return boxes[boxes["sensor"] == sensor].drop(columns="sensor")

    def read_edges(self, sensor: str) -> pd.DataFrame:
        edges = _read(self.edges, ["sensor", "side"], _EDGE_NUMBERS)
        return edges[edges["sensor"] == sensor].drop(columns="sensor")

    def read_image_truth(self, sensor: str, times: Array) -> pd.DataFrame:
        """The true paths in a camera's image, with their box and visibility, at the `times` of its frames."""
        boxes = self.read_boxes(sensor).rename(columns={name.removeprefix("box_"): name for name in BOX})
        paths = at_times(read_trajectories(self.trajectories), np.arange(len(times)), times)
        return paths.table.drop(columns="visibility").merge(boxes, on=["frame", "id"])


def _read(path: Path, texts: list[str], numbers: dict[str, Any]) -> pd.DataFrame:
    try:
        text = io.StringIO(table_text(path))
        with np.errstate(invalid="ignore"):  # pandas warns of an infinite id before it refuses it.
            table = pd.read_csv(text, dtype=dict.fromkeys(texts, str) | numbers, keep_default_na=False)
        if missing := {*texts, *numbers} - set(table.columns):
            raise ValueError(f"it has no column {min(missing)}")
        table[texts] = unmarked(table[texts].fillna(""))
    except (InputError, ValueError, TypeError, OverflowError) as error:
        reason = str(error).removeprefix(f"{path}: ").strip()
        raise InputError(f"{path}: is missing or damaged ({reason:.120}). Simulate the run again.") from None
    return table
