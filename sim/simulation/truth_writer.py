"""Streams the ground truth to its files, a frame at a time."""

import csv
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.crowd.arrivals import Traveller
from sim.crowd.snapshot import Snapshot
from sim.formats.images import write_image
from sim.formats.tables import write_csv
from sim.formats.truth import TruthFiles
from sim.render.raster import Geometry
from sim.sensors.silhouettes import SeenIntervals
from sim.world.angles import wrapped
from sim.world.site import Site, inside

_TRAJECTORY_COLUMNS = (
    "frame time id x y height visibility scored width "
    "heading speed model forced open_steps aim preferred_speed orientation"
)
_BOX_COLUMNS = "frame id sensor left top width height pixels visibility"
_EDGE_COLUMNS = "frame sensor view side angle id people"


class TruthWriter(ExitStack):
    def __init__(self, run: Path, site: Site, travellers: Mapping[int, Traveller], *, filmed: bool) -> None:
        super().__init__()
        self._files, self._area, self._travellers = TruthFiles(run), site.tracked_floor(), travellers
        self._files.folder.mkdir(exist_ok=True)
        self._trajectories = self._table(self._files.trajectories, _TRAJECTORY_COLUMNS)
        self._boxes = self._table(self._files.boxes, _BOX_COLUMNS) if filmed else None
        self._edges: Any = None
        self._recorded: set[int] = set()

    def add(
        self,
        frame: int,
        snapshot: Snapshot,
        views: Mapping[str, Geometry | SeenIntervals],
        scanned: Sequence[Mapping[int, float]],
    ) -> None:
        """`scanned` has each laser's visible share of each person."""
        visibility: dict[int, float] = {}
        seen_by = [
            self._add_view(frame, name, view)
            if isinstance(view, Geometry)
            else self._add_edges(frame, name, view)
            for name, view in views.items()
        ]
        for shares in (*scanned, *seen_by):
            for person, share in shares.items():
                visibility[person] = max(share, visibility.get(person, 0.0))
        positions = snapshot.positions.round(5)
        numbers = np.column_stack([positions, snapshot.headings.round(5), snapshot.speeds.round(5)]).tolist()
        scored = inside(self._area, positions)
        for row, person in enumerate(snapshot.ids.tolist()):
            (x, y, heading, speed), traveller = numbers[row], self._travellers[person]
            seen = round(visibility.get(person, 0.0), 4) if views or scanned else 1.0
            place = [
                frame,
                round(snapshot.time, 6),
                person,
                x,
                y,
                round(traveller.height, 3),
                seen,
                int(scored[row]),
            ]
            motion = [heading, speed, snapshot.models[row], int(snapshot.forced[row])]
            aim = "" if np.isnan(snapshot.aims[row]) else round(snapshot.aims[row], 5)
            choice = [snapshot.open_steps[row], aim, round(traveller.preferred_speed, 5)]
            orientation = round((heading + np.pi / 2) % np.pi, 5)
            self._trajectories.writerow([*place, round(traveller.width, 3), *motion, *choice, orientation])
            self._recorded.add(person)

    def write_people(self, gates: Mapping[int, str]) -> int:
        """Describe everyone who appears in a frame, and return their number."""
        rows = [
            {"id": person, **asdict(self._travellers[person]), "gate": gates.get(person, "")}
            for person in sorted(self._recorded)
        ]
        write_csv(pd.DataFrame(rows, columns=["id", *Traveller.__annotations__, "gate"]), self._files.people)
        return len(rows)

    def _add_view(self, frame: int, sensor: str, geometry: Geometry) -> dict[int, float]:
        write_image(self._files.mask(sensor, frame), geometry.ids)
        people, pixels = np.unique(geometry.ids[geometry.ids > 0], return_counts=True)
        seen = dict(zip(people.tolist(), pixels.tolist(), strict=True))
        shares = {}
        for person, silhouette in geometry.silhouettes.items():
            left, top, width, height = silhouette.box
            if (
                self._boxes
                and -width < left < geometry.ids.shape[1]
                and -height < top < geometry.ids.shape[0]
            ):
                shares[person] = round(seen.get(person, 0) / silhouette.pixels, 4)
                self._boxes.writerow(
                    [frame, person, sensor, *silhouette.box, seen.get(person, 0), shares[person]]
                )
        return shares

    def _add_edges(self, frame: int, sensor: str, seen: SeenIntervals) -> dict[int, float]:
        self._edges = self._edges or self._table(self._files.edges, _EDGE_COLUMNS)
        for view, (intervals, owners, members) in enumerate(
            zip(seen.intervals, seen.owners, seen.members, strict=True)
        ):
            for angles, people, count in zip(
                wrapped(intervals).round(6).tolist(), owners.tolist(), members.tolist(), strict=True
            ):
                for edge in zip(("start", "end"), angles, people, strict=True):
                    self._edges.writerow([frame, sensor, view, *edge, count])
        return seen.touched_shares()

    def _table(self, path: Path, columns: str) -> Any:
        writer = csv.writer(
            self.enter_context(path.open("w", encoding="utf-8", newline="")), lineterminator="\n"
        )
        writer.writerow(columns.split())
        return writer
