"""The ground truth of what each sensor sees, in its own frames: masks, boxes and the edges of silhouettes."""

import csv
import json
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.formats.images import write_image
from sim.formats.output import write_text
from sim.formats.true_sensors import TruePose, TrueSensor, TrueSensors
from sim.formats.truth import TruthFiles
from sim.formats.yaml_files import yaml_text
from sim.render.raster import Geometry
from sim.world.angles import wrapped

_BOX_COLUMNS = "frame id sensor left top width height pixels visibility"
_EDGE_COLUMNS = "frame sensor view side angle id people"


@dataclass(frozen=True)
class SeenIntervals:
    """One frame of several views."""

    intervals: list[Array]  # By view, (n, 2).
    owners: list[Array]  # Who touches each of those edges; 0 for nobody.
    members: list[Array]  # How many people each interval holds.

    def touched_shares(self) -> dict[int, float]:
        """For each person, the share of their two edges in every view that they touch."""
        people, counts = np.unique(np.concatenate(self.owners), return_counts=True)
        return dict(zip(people.tolist(), (counts / (2 * len(self.intervals))).tolist(), strict=True))


class SensorTruth(ExitStack):
    """It closes its tables on exit, and whatever else a device enters into it."""

    def __init__(self, run: Path) -> None:
        super().__init__()
        self.files = TruthFiles(run)
        self.files.folder.mkdir(exist_ok=True)
        self._tables: dict[Path, Any] = {}
        self._faults: dict[str, dict[str, Any]] = defaultdict(dict)
        self._poses: dict[str, list[TruePose]] = defaultdict(list)
        self._latest: dict[tuple[str, int], dict[str, Any]] = {}

    def note(self, sensor: str, **faults: Any) -> None:
        """Some keys of its `TrueSensor`."""
        self._faults[sensor] |= faults

    def note_pose(self, sensor: str, view: int, time: float, **pose: Any) -> None:
        """The other keys of a `TruePose`. It is kept if it is new."""
        if self._latest.get((sensor, view)) != pose:
            self._latest[sensor, view] = pose
            self._poses[sensor].append(TruePose(view=view, since=round(time, 6), **pose))

    def write_sensors(self) -> None:
        sensors = {
            name: TrueSensor(**faults, poses=self._poses[name]) for name, faults in self._faults.items()
        }
        if sensors:
            write_text(self.files.sensors, yaml_text(TrueSensors(sensors=sensors), whole=False))

    def table(self, path: Path, columns: str) -> Any:
        """A CSV writer, whose file is made on first use."""
        if path not in self._tables:
            file = self.enter_context(path.open("w", encoding="utf-8", newline=""))
            self._tables[path] = csv.writer(file, lineterminator="\n")
            self._tables[path].writerow(columns.split())
        return self._tables[path]

    def add_labels(self, frame: int, sensor: str, labels: list[dict[str, Any]]) -> None:
        if (path := self.files.labels(sensor)) not in self._tables:
            path.parent.mkdir(exist_ok=True)
            self._tables[path] = self.enter_context(path.open("w", encoding="utf-8", newline=""))
        self._tables[path].write(json.dumps({"frame": frame, "labels": labels}, separators=(",", ":")) + "\n")

    def add_image(self, frame: int, sensor: str, geometry: Geometry) -> dict[int, float]:
        """Returns the visible fraction of each person in the image."""
        write_image(self.files.mask(sensor, frame), geometry.ids)
        people, pixels = np.unique(geometry.ids[geometry.ids > 0], return_counts=True)
        seen = dict(zip(people.tolist(), pixels.tolist(), strict=True))
        boxes, shares = self.table(self.files.boxes, _BOX_COLUMNS), {}
        for person, silhouette in geometry.silhouettes.items():
            left, top, width, height = silhouette.box
            if -width < left < geometry.ids.shape[1] and -height < top < geometry.ids.shape[0]:
                shares[person] = min(1.0, round(seen.get(person, 0) / silhouette.pixels, 4))
                boxes.writerow([frame, person, sensor, *silhouette.box, seen.get(person, 0), shares[person]])
        return shares

    def add_edges(self, frame: int, sensor: str, seen: SeenIntervals) -> dict[int, float]:
        """Returns the share of their edges that each person touches."""
        edges = self.table(self.files.edges, _EDGE_COLUMNS)
        for view, (intervals, owners, members) in enumerate(
            zip(seen.intervals, seen.owners, seen.members, strict=True)
        ):
            for angles, people, count in zip(
                wrapped(intervals).round(6).tolist(), owners.tolist(), members.tolist(), strict=True
            ):
                for edge in zip(("start", "end"), angles, people, strict=True):
                    edges.writerow([frame, sensor, view, *edge, count])
        return seen.touched_shares()
