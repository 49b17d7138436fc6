"""The renderer, the scenery and the figures that all of a scenario's cameras share."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

from sim.common.ahead import sparing_a_core_from_opencv
from sim.conditions.light import Sun
from sim.render.backends import open_backend
from sim.render.cast import Cast, velocities_of
from sim.render.scenery import build_scenery
from sim.render.stage import Effects, Stage
from sim.render.sunlight import Sunlight
from sim.scenario.schema import Scenario
from sim.sensors.rig import EyesAt, Shot
from sim.world.camera import Camera
from sim.world.people import Snapshot, Traveller


class Film:
    def __init__(self, scenario: Scenario, travellers: Mapping[int, Traveller]) -> None:
        conditions = scenario.conditions
        self._scenery = build_scenery(scenario.site, scenario.materials)
        self.backend = open_backend(scenario.renderer)
        self._effects = Effects(conditions.gloss, conditions.exposure_time)
        self._sunlight = None
        if conditions.sun:
            self._sunlight = Sunlight(Sun(conditions, scenario.seed), scenario.site, self._scenery.solids)
        # Drawing keeps a core busy, and other threads would spin while they wait for it.
        self._threads = ExitStack()
        self._threads.enter_context(sparing_a_core_from_opencv())
        self._rigs: dict[str, tuple[EyesAt, float]] = {}
        self._stages: dict[str, Stage] = {}
        self._cameras: list[Camera] = []
        self._cast = Cast(travellers, self._cameras, scenario.seed)

    def stage(self, name: str, cameras_at: EyesAt, lag: float) -> Stage:
        self._rigs[name] = cameras_at, lag
        return self._stage_at(name, 0.0)

    def draw(self, snapshot: Snapshot, sensors: Sequence[str]) -> dict[str, Shot]:
        """For those of the sensors that have a stage."""
        stages = {name: self._stage_at(name, snapshot.time) for name in sensors if name in self._stages}
        if not stages:
            return {}
        meshes = self._cast.pose(snapshot, [camera for stage in stages.values() for camera in stage.cameras])
        velocities, sun = velocities_of(snapshot), None
        if self._sunlight:
            sun = self._sunlight.at(snapshot.time, meshes)
            meshes = {key: sun.on_body(mesh) for key, mesh in meshes.items()}
        return {
            name: Shot(stage, meshes, velocities, stage.colour(meshes, velocities, sun), sun)
            for name, stage in stages.items()
        }

    def close(self) -> None:
        self._threads.close()
        self.backend.close()

    def _stage_at(self, name: str, time: float) -> Stage:
        """The scenery is drawn again for a camera that has turned."""
        cameras_at, lag = self._rigs[name]
        if name not in self._stages or self._stages[name].cameras != cameras_at(time):
            self._stages[name] = Stage(
                self.backend, self._scenery, cameras_at(time), replace(self._effects, lag=lag)
            )
            self._cameras[:] = [camera for stage in self._stages.values() for camera in stage.cameras]
        return self._stages[name]
