"""Films a crowd with every camera of a scenario."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from sim.common.kernels import Array
from sim.crowd.arrivals import Traveller
from sim.crowd.snapshot import Snapshot
from sim.formats.description import Renderer, SensorFiles, WallCameraFiles
from sim.render.backends import open_backend
from sim.render.cast import Cast
from sim.render.mesh import Mesh
from sim.render.raster import Geometry
from sim.render.scenery import build_scenery
from sim.scenario.rigs import StereoRig
from sim.scenario.schema import Scenario
from sim.sensors.silhouettes import SeenIntervals
from sim.sensors.stereo_camera import StereoCamera
from sim.sensors.wall_cameras import WallCameras


def film(
    scenario: Scenario,
    snapshots: Iterable[Snapshot],
    travellers: Mapping[int, Traveller],
    folder: Path,
    finish: Callable[[int, Snapshot, dict[str, Geometry | SeenIntervals]], None],
) -> tuple[dict[str, SensorFiles | WallCameraFiles], Renderer]:
    """Draw each frame while a second thread matches and writes the one before. Two frames are in memory.

    `finish` gets each frame's true geometry, in order. Returns the cameras' files, and what drew them.
    """
    scenery = build_scenery(scenario.site)
    with closing(open_backend(scenario.renderer)) as backend, ThreadPoolExecutor(1) as darkroom:
        cameras: dict[str, StereoCamera | WallCameras] = {
            name: StereoCamera(name, rig, backend, scenery, scenario.seed)
            if isinstance(rig, StereoRig)
            else WallCameras(name, rig, backend, scenery, scenario.seed)
            for name, rig in scenario.filming_rigs.items()
        }
        cast = Cast(
            travellers, [eye for camera in cameras.values() for eye in camera.stage.eyes], scenario.seed
        )

        def develop(
            frame: int, snapshot: Snapshot, people: dict[int, Mesh], clean: dict[str, list[Array]]
        ) -> None:
            views = {
                name: cameras[name].record(folder, frame, snapshot.time, clean[name], people)
                for name in clean
            }
            finish(frame, snapshot, views)

        developing: Future[None] | None = None
        for frame, snapshot in enumerate(snapshots):
            people = cast.pose(snapshot)
            clean = {name: camera.stage.colour(people) for name, camera in cameras.items()}
            if developing:
                developing.result()
            developing = darkroom.submit(develop, frame, snapshot, people, clean)
        if developing:
            developing.result()
    return {name: camera.files for name, camera in cameras.items()}, backend.name
