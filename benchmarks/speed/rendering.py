"""Drawing a stereo frame, beside plain pyrender with the whole lit scene."""

from contextlib import closing
from typing import Any

import numpy as np

from harness import Bench
from sim import load_scenario
from sim.common.kernels import Array
from sim.crowd.crowd import Crowd
from sim.render.cast import Cast
from sim.render.mesh import Mesh
from sim.render.opengl import import_pyrender
from sim.render.pyrender_backend import PyrenderBackend
from sim.render.scenery import build_scenery
from sim.render.stage import Stage
from sim.render.textures import fabric_atlas
from speed.timing import Rows, seconds_of


def rows(bench: Bench) -> Rows:
    scenario = load_scenario("gate", seed=bench.seed)
    rig, crowd, scenery = scenario.cameras["stereo"], Crowd(scenario), build_scenery(scenario.site)
    cameras = [rig.left_camera(), rig.left_camera().moved_right(rig.baseline)]
    cast = Cast(crowd.travellers, cameras, bench.seed)
    frames = [cast.pose(crowd.at(time)) for time in range(0, 90, 9)]
    with closing(PyrenderBackend()) as backend:
        stage = Stage(backend, scenery, cameras)
        ours = seconds_of(lambda: [stage.colour(people) for people in frames], 3) / len(frames)

    pyrender, camera = import_pyrender(), cameras[0]
    renderer, scene = (
        pyrender.OffscreenRenderer(camera.width, camera.height),
        pyrender.Scene(ambient_light=[0.5] * 3),
    )

    def material(texture: Array) -> Any:
        return pyrender.MetallicRoughnessMaterial(baseColorTexture=texture, metallicFactor=0.0)

    def lit(mesh: Mesh, finish: Any) -> Any:
        normals = np.tile([0.0, 0.0, 1.0], (len(mesh.vertices), 1))  # Their values cost nothing.
        return pyrender.Mesh(
            [
                pyrender.Primitive(
                    mesh.vertices, normals, texcoord_0=mesh.uv, indices=mesh.faces, material=finish
                )
            ]
        )

    for mesh, texture in scenery.textured:
        scene.add(lit(mesh, material(texture)))
    scene.add(pyrender.DirectionalLight(intensity=2.0))
    lens, cloth = (
        scene.add(pyrender.IntrinsicsCamera(camera.fx, camera.fy, camera.cx, camera.cy, zfar=100)),
        material(fabric_atlas()),
    )

    def plainly() -> None:
        for people in frames:
            node = scene.add(lit(Mesh.joined(list(people.values())), cloth))
            for one in cameras:
                scene.set_pose(
                    lens, np.block([[one.axes.T * [1, -1, -1], one.centre[:, None]], [np.eye(4)[3]]])
                )
                renderer.render(scene)
            scene.remove_node(node)

    theirs = seconds_of(plainly, 3) / len(frames)
    renderer.delete()
    yield (
        "Rendering a stereo frame",
        f"{1e3 * ours:.0f} ms",
        f"Plain pyrender: {1e3 * theirs:.0f}",
        f"{theirs / ours:.1f}",
        "≥ 3",
    )
