"""The renderer, the scenery and the figures that all of a scenario's cameras share."""

from collections.abc import Mapping, Sequence

from sim.common.kernels import Array
from sim.render.backends import open_backend
from sim.render.cast import Cast
from sim.render.mesh import Mesh
from sim.render.scenery import build_scenery
from sim.render.stage import Stage
from sim.scenario.schema import Scenario
from sim.world.camera import Camera
from sim.world.people import Snapshot, Traveller


class Film:
    def __init__(self, scenario: Scenario, travellers: Mapping[int, Traveller]) -> None:
        self._scenery, self.backend = build_scenery(scenario.site), open_backend(scenario.renderer)
        self._stages: dict[str, Stage] = {}
        self._eyes: list[Camera] = []
        self._cast = Cast(travellers, self._eyes, scenario.seed)

    def stage(self, name: str, eyes: list[Camera]) -> Stage:
        self._eyes += eyes
        self._stages[name] = Stage(self.backend, self._scenery, eyes)
        return self._stages[name]

    def draw(
        self, snapshot: Snapshot, sensors: Sequence[str]
    ) -> tuple[dict[int, Mesh], dict[str, list[Array]]]:
        """The people's meshes, and the clean images of those of the sensors that have a stage."""
        stages = {name: self._stages[name] for name in sensors if name in self._stages}
        if not stages:
            return {}, {}
        meshes = self._cast.pose(snapshot, [eye for stage in stages.values() for eye in stage.eyes])
        return meshes, {name: stage.colour(meshes) for name, stage in stages.items()}

    def close(self) -> None:
        self.backend.close()
