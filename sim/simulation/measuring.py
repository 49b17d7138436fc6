"""The sensors that need no pictures: lasers, and views that give visual angles directly."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from sim.crowd.arrivals import Traveller
from sim.crowd.snapshot import Snapshot
from sim.formats.angle_table import AngleWriter
from sim.render.raster import Geometry
from sim.scenario.rigs import AngleRig, LaserRig
from sim.scenario.schema import Scenario
from sim.sensors.laser import Laser
from sim.sensors.silhouettes import AngleSensor, SeenIntervals
from sim.simulation.truth_writer import TruthWriter


class Instruments:
    """Of `rigs`, those that are not cameras. Their files are closed along with the truth's."""

    def __init__(
        self,
        rigs: Mapping[str, Any],
        scenario: Scenario,
        travellers: Mapping[int, Traveller],
        run: Path,
        truth: TruthWriter,
    ) -> None:
        self._run, self._truth, scene = run, truth, (scenario.site, travellers, scenario.seed)
        self._lasers = {
            name: Laser(name, rig, *scene) for name, rig in rigs.items() if isinstance(rig, LaserRig)
        }
        self._angles = {
            name: AngleSensor(name, rig, *scene) for name, rig in rigs.items() if isinstance(rig, AngleRig)
        }
        self._tables = {
            name: truth.enter_context(closing(AngleWriter(run / sensor.files.intervals)))
            for name, sensor in self._angles.items()
        }
        self.files: dict[str, Any] = {name: one.files for name, one in (self._lasers | self._angles).items()}

    def record(self, frame: int, snapshot: Snapshot, views: dict[str, Geometry | SeenIntervals]) -> None:
        """Measure a frame, and write its truth along with that of the cameras' `views`."""
        for name, sensor in self._angles.items():
            views[name] = seen = sensor.observe(snapshot)
            self._tables[name].add(frame, seen.intervals)
        hits = [laser.record(self._run, frame, snapshot) for laser in self._lasers.values()]
        self._truth.add(frame, snapshot, views, hits)
