"""How people and their things look."""

from dataclasses import replace

import numpy as np
import pytest

from sim import load_scenario
from sim.crowd.crowd import Crowd
from sim.crowd.furnished import Furnished
from sim.render.bodies import build_body
from sim.render.gait import Figure
from sim.render.physique import physique_of
from sim.render.raster import draw_faces, in_camera
from sim.render.skeleton import Bone
from sim.render.wardrobe import outfit_of
from sim.world.people import Traveller
from support import camera_at


def dressed(seed, height=1.7, **traits):
    rng, traveller = (
        np.random.default_rng(seed),
        Traveller("", "", "", 1.3, height, 0.46, True, False, **traits),
    )
    physique = physique_of(traveller, height, rng)
    outfit = outfit_of(traveller, physique, rng)
    return outfit, build_body(outfit, physique, rng)


@pytest.mark.parametrize("long_coat", [False, True])
def test_legs_never_show_through_a_coat(long_coat):
    shown = 0
    for seed in range(24):
        outfit, body = dressed(seed, long_coat=long_coat)
        is_leg = np.isin(body.bones[body.mesh.faces[:, 0]], range(Bone.THIGH, Bone.TRUNK))
        for phase in np.arange(0, 6.2, 0.7):
            mesh = Figure(body, np.zeros(2), seed + phase, 0.5 + seed / 16, phase).mesh()
            camera = camera_at((0, -8, 1.5), pitch=4, fx=1000.0, fy=1000.0)
            depth, seen = np.full((240, 320), np.inf, np.float32), np.full((240, 320), -1, np.int32)
            draw_faces(in_camera(mesh, camera), mesh.faces, 0, 0, depth, seen)
            rows, columns = np.nonzero(is_leg[seen] & (seen >= 0))
            levels = camera.back_project(columns, rows, depth[rows, columns])[:, 2]
            assert len(levels) > 50
            shown += (levels > outfit.hem * body.scale[2] + 0.01).sum()
    assert shown == 0


def test_bodies_keep_their_height_and_vary_in_everything_else():
    bodies = [dressed(seed, height)[1] for seed, height in enumerate(np.linspace(1.45, 1.95, 30))]
    tops = [Figure(body, np.zeros(2), 0, 0, 0).mesh().vertices[:, 2].max() for body in bodies]
    assert tops == pytest.approx(np.linspace(1.45, 1.95, 30), abs=0.03)
    for trait in ("age", "girth", "stoop", "stride", "swing"):
        assert len({getattr(body.physique, trait) for body in bodies}) == 30


def test_a_childs_head_is_a_larger_share_of_them():
    def share(body):
        return np.ptp(body.mesh.vertices[body.bones == Bone.HEAD, 2]) / body.physique.height

    outfit, adult = dressed(0)
    child = build_body(outfit, replace(adult.physique, height=1.0, age=4), np.random.default_rng(0))
    assert share(child) > 1.25 * share(adult)


def test_each_case_has_a_size_of_its_own_and_keeps_it():
    scenario = load_scenario("gate", duration=1, overrides=["conditions.cases=0.9", "crowd.warm_up=8"])
    people = Furnished(Crowd(scenario), scenario, [])
    first, later = (
        {one.id: one.size for one in people.at(time).things if one.kind == "case"} for time in (0, 0.5)
    )
    assert len(set(first.values())) == len(first) > 5
    assert all(later[case] == size for case, size in first.items())
