import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from ctypes.util import find_library
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import trimesh

from sim import load_scenario, simulate
from sim.render import opengl
from sim.render.backends import open_backend
from sim.render.bodies import build_body
from sim.render.gait import Figure
from sim.render.mesh import Mesh
from sim.render.numba_backend import NumbaBackend
from sim.render.physique import Physique
from sim.render.pyrender_backend import PyrenderBackend
from sim.render.raster import depth_of, geometry_of
from sim.render.scenery import build_scenery
from sim.render.stage import Stage
from sim.render.textures import fabric_atlas
from sim.render.wardrobe import choose_outfit
from sim.simulation import filming
from sim.world import Site
from support import camera_at, cli

SITE = Site(walkable=[[-5, -5], [5, 5]], walls=[{"path": [[-3, 0], [0, 0]], "height": 1.2}])
WHITE = np.full((4, 4, 3), 255, np.uint8)


@pytest.fixture(scope="module", params=[PyrenderBackend, NumbaBackend])
def backend(request):
    backend = request.param()
    yield backend
    backend.close()


def ball(centre, radius, subdivisions=4):
    shape = trimesh.creation.icosphere(subdivisions, radius)
    count = len(shape.vertices)
    return Mesh.joined(
        [Mesh(shape.vertices + centre, shape.faces, np.zeros((count, 2)), np.ones((count, 3)))]
    )


def figure(x, y, seed=0, speed=1.3):
    rng = np.random.default_rng(seed)
    body = build_body(choose_outfit(rng, dark_coat=True, bag=seed % 2), Physique(1.8), rng)
    return Figure(body, np.array([x, y], float), 0.0, speed, 0.0)


def test_floor_depth_is_that_of_the_ray_through_each_pixels_centre():
    camera = camera_at(roll=5)
    depth = depth_of(build_scenery(SITE).floor, camera)
    assert depth == pytest.approx(-5 / camera.pixel_rays()[..., 2], abs=1e-4)


def test_a_balls_depth_and_outline_are_analytic():
    camera, centre = camera_at(), np.array([0.7, -1, 1])
    geometry = geometry_of({7: ball(centre, 0.5)}, np.full((240, 320), np.inf, np.float32), camera)
    rays, sight = camera.pixel_rays(), centre - camera.centre
    miss = np.linalg.norm(np.cross(rays, sight), axis=-1) / np.linalg.norm(rays, axis=-1)
    assert (geometry.ids[miss < 0.498] == 7).all()
    assert not geometry.ids[miss > 0.5].any()
    points = camera.centre + rays[miss < 0.498] * geometry.depth[miss < 0.498, None]
    assert np.linalg.norm(points - centre, axis=1) == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize("point", [(0, 0, 0), (-2, 1, 1.5), (1.4, -2, 0.3)])
def test_each_back_end_puts_a_marker_within_a_tenth_of_a_pixel(backend, point):
    camera = camera_at(roll=5)
    (image,) = backend.draw([(ball(np.array(point), 0.12), WHITE)], [camera])
    rows, columns = np.indices((240, 320))
    drawn = [np.average(axis, weights=image[..., 0]) for axis in (columns, rows)]
    assert drawn == pytest.approx(camera.project(np.array(point, float))[:2], abs=0.1)


def test_colour_and_masks_agree_on_who_hides_whom(backend):
    camera, scenery = camera_at(), build_scenery(SITE)
    people = {1: figure(-1.5, 0.5).mesh(), 2: figure(1.5, -1, 1).mesh(), 3: figure(1.6, -0.4, 2).mesh()}
    geometry = Stage(backend, scenery, [camera]).geometry(people)
    (layer,) = backend.draw([(Mesh.joined(list(people.values())), fabric_atlas())], [camera], scenery.solids)
    drawn, masked = layer[..., 3] > 127, geometry.ids > 0
    assert (drawn & masked).sum() / (drawn | masked).sum() > 0.93
    seen = {person: (geometry.ids == person).sum() / geometry.silhouettes[person].pixels for person in people}
    assert seen[2] == 1
    assert 0.2 < seen[1] < 0.7  # Behind the wall.
    assert 0.2 < seen[3] < 0.9  # Behind person 2.


def test_the_rasteriser_agrees_with_opengl_on_depth_masks_and_colour():
    camera, scenery = camera_at(roll=5), build_scenery(SITE)
    people = {1: figure(-1.5, 0.5).mesh(), 2: figure(1.5, -1, 1).mesh(), 3: figure(1.6, -0.4, 2).mesh()}
    with closing(PyrenderBackend()) as by_opengl:
        stages = [Stage(backend, scenery, [camera]) for backend in (by_opengl, NumbaBackend())]
        theirs, ours = (stage.colour(people)[0].astype(float) for stage in stages)
        # OpenGL is made to paint each person's id and each vertex's depth.
        painted = [
            replace(
                mesh,
                colours=np.column_stack(
                    [np.full((len(mesh.uv), 2), person / 4), (camera.project(mesh.vertices)[:, 2] - 5) / 4]
                ),
            )
            for person, mesh in people.items()
        ]
        (image,) = by_opengl.draw([(Mesh.joined(painted), WHITE)], [camera], scenery.solids)
    geometry, solid = stages[1].geometry(people), image[..., 3] == 255
    assert np.abs(ours - theirs).mean() < 1.5
    assert np.abs(ours - theirs)[geometry.ids > 0].mean() < 3
    assert (np.rint(image[solid, 0] / 255 * 4) == geometry.ids[solid]).mean() > 0.98
    assert solid.sum() > 0.8 * (geometry.ids > 0).sum()
    assert np.quantile(np.abs(5 + image[solid, 2] / 255 * 4 - geometry.depth[solid]), 0.8) < 0.02


def test_masks_hold_more_than_255_people_and_no_blended_ids():
    spots = [(x, y, 0.1) for x in np.linspace(-1.8, 1.8, 20) for y in np.linspace(-1.5, 1.5, 15)]
    people = {1000 + 7 * index: ball(np.array(spot), 0.12, 1) for index, spot in enumerate(spots)}
    geometry = geometry_of(people, np.full((240, 320), np.inf, np.float32), camera_at())
    assert set(np.unique(geometry.ids)) == {0, *people}


def test_a_body_has_its_height_and_swings_its_limbs_only_when_walking():
    def lengths(walker, step):
        for _ in range(20):
            walker.walk_to(walker.position + np.array([step, 0]), 0.0, 0.1)
            yield np.ptp(walker.mesh().vertices[:, 0])

    standing = figure(0, 0, speed=0)
    assert standing.mesh().vertices[:, 2].max() == pytest.approx(1.8, abs=0.01)
    assert np.ptp(list(lengths(standing, 0))) < 1e-6
    assert np.ptp(list(lengths(figure(0, 0), 0.13))) > 0.25


@pytest.mark.parametrize("distance", [0.2, 500])
def test_near_and_far_things_are_drawn(backend, distance):
    camera = camera_at()
    (image,) = backend.draw(
        [(ball(camera.centre + distance * camera.axes[2], distance / 10), WHITE)], [camera]
    )
    assert image[108, 171].tolist() == [255] * 4


@pytest.mark.skipif(sys.platform != "linux", reason="It compares with Linux")
def test_macos_gets_neither_a_doubled_lens_nor_a_halo():
    """In a process of its own, since each may have one renderer at a time."""
    script = """if True:
        import runpy, sys
        own, images = runpy.run_path(sys.argv[1]), []
        for sys.platform in ("linux", "darwin"):
            with own["closing"](own["PyrenderBackend"]()) as backend:
                ball = own["ball"](own["np"].array([1.0, 0, 1]), 0.3)
                images += backend.draw([(ball, own["WHITE"] // 2)], [own["camera_at"]()])
        assert images[0].any() and (images[0] == images[1]).all()
    """
    if opengl.probing().result().platform is None:
        pytest.skip("OpenGL does not start")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script, __file__], env=environment, check=True)


def test_on_macos_other_threads_draw_without_opengl(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(open_backend, "auto").result().name == "numba"


@pytest.mark.skipif(not find_library("OSMesa"), reason="OSMesa is not installed")
@pytest.mark.thorough
def test_osmesa_films(tmp_path):
    changes = ("--duration", 0.2, "--set", "renderer=pyrender", "-o", tmp_path / "run")
    done = cli("simulate", "corridor", *changes, PYOPENGL_PLATFORM="osmesa")
    assert done.returncode == 0, done.stderr


def test_a_driver_that_crashes_takes_only_the_probe_with_it(monkeypatch):
    monkeypatch.setattr(opengl, "_PROBE", "import os; os._exit(139)")
    probe = opengl._probe()
    assert probe.platform is None
    assert "crashed" in probe.detail


def test_all_cameras_share_one_back_end_which_is_closed_even_after_a_fault(monkeypatch, tmp_path):
    opened = []

    def open_backend(_):
        opened.append(Mock(wraps=NumbaBackend()))
        return opened[-1]

    monkeypatch.setattr(filming, "open_backend", open_backend)
    monkeypatch.setattr(Stage, "colour", Mock(side_effect=MemoryError))
    small = [f"sensors.{name}.resolution=[32, 32]" for name in ("south", "north")]
    with pytest.raises(MemoryError):
        simulate(load_scenario("two_rigs", duration=0.1, overrides=small), tmp_path / "run")
    assert [one.close.call_count for one in opened] == [1]
