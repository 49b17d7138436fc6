"""Streams the ground truth to its files, a frame at a time."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from sim.formats.tables import write_csv
from sim.sensors.sensor_truth import SensorTruth
from sim.world.angles import wrapped
from sim.world.people import Snapshot, Traveller
from sim.world.site import Site, inside

_TRAJECTORY_COLUMNS = (
    "frame time id x y height visibility scored width "
    "heading speed model forced open_steps aim preferred_speed orientation class group_id"
)
_OBJECT_COLUMNS = "frame time id class x y heading length width height owner scored"


class TruthWriter(SensorTruth):
    def __init__(self, run: Path, site: Site, travellers: Mapping[int, Traveller]) -> None:
        super().__init__(run)
        self._area, self._travellers = site.tracked_floor(), travellers
        self._trajectories = self.table(self.files.trajectories, _TRAJECTORY_COLUMNS)
        self._recorded: set[int] = set()

    def add(self, frame: int, snapshot: Snapshot, visibility: Mapping[int, float] | None) -> None:
        """`visibility` is each person's visible fraction, or None where nothing is recorded."""
        positions = snapshot.positions.round(5)
        numbers = np.column_stack([positions, snapshot.headings.round(5), snapshot.speeds.round(5)]).tolist()
        scored = inside(self._area, positions)
        for row, person in enumerate(snapshot.ids.tolist()):
            (x, y, heading, speed), traveller = numbers[row], self._travellers[person]
            seen = 1.0 if visibility is None else round(visibility.get(person, 0.0), 4)
            position = [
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
            wished = (
                traveller.preferred_speed if snapshot.wished_speeds is None else snapshot.wished_speeds[row]
            )
            choice = [snapshot.open_steps[row], aim, round(wished, 5)]
            orientation = round((heading + np.pi / 2) % np.pi, 5)
            self._trajectories.writerow(
                [
                    *position,
                    round(traveller.width, 3),
                    *motion,
                    *choice,
                    orientation,
                    traveller.kind,
                    traveller.group_id,
                ]
            )
            self._recorded.add(person)
        if snapshot.things:
            self._add_things(frame, snapshot)

    def _add_things(self, frame: int, snapshot: Snapshot) -> None:
        table = self.table(self.files.objects, _OBJECT_COLUMNS)
        numbers = np.array([(*one.position, one.heading, *one.size) for one in snapshot.things])
        numbers[:, 2] = wrapped(numbers[:, 2])
        numbers = numbers.round(4)
        scored = inside(self._area, numbers[:, :2])
        for thing, own, is_in in zip(snapshot.things, numbers.tolist(), scored, strict=True):
            table.writerow(
                [frame, round(snapshot.time, 6), thing.id, thing.kind, *own, thing.owner, int(is_in)]
            )

    def write_people(self, gates: Mapping[int, str]) -> int:
        """Describe everyone who appears in a frame, and return their number."""
        rows = [
            {"id": person, **asdict(self._travellers[person]), "gate": gates.get(person, "")}
            for person in sorted(self._recorded)
        ]
        # The columns of the first format keep their positions.
        traits = list(Traveller.__annotations__)
        columns = ["id", *traits[: traits.index("kind")], "gate", *traits[traits.index("kind") :]]
        write_csv(pd.DataFrame(rows, columns=columns).rename(columns={"kind": "class"}), self.files.people)
        return len(rows)
