"""The network that says what stands at a place, and the patches that it is shown."""

from dataclasses import replace

import numpy as np
import pytest

from depth_network.examples import examples_of
from eval import generate
from eval.experiments.jobs import Job, Observation
from sim import Frame, InputError, load_scenario
from sim.render.cast import Cast
from sim.render.raster import depth_of, geometry_of
from sim.render.scenery import build_scenery
from sim.world import Site
from sim.world.people import Thing
from sim.world.stereo import DepthNoise
from support import camera_at, standing_people
from tracker import track, tracker_settings
from tracker.sensors.depth.background import Background
from tracker.sensors.depth.network import ADULT, CHILD, NOTHING, OBJECT, WEIGHTS, Network
from tracker.sensors.depth.patches import Others, patches_of
from tracker.sensors.depth.view import Optics
from tracker.settings.depth import BackgroundSettings

PLACES = np.array(
    [[-1.2, 0.0], [0.0, 0.2], [1.2, 0.0], [0.0, -1.3]]
)  # An adult, a child, a case, and nobody.
CAMERAS = {
    "overhead": camera_at((0, 0, 5), pitch=90),
    "slanted": camera_at((0, -5, 4), pitch=35),
    "distant": camera_at((0, -10, 7.1), pitch=35, fx=600.0, fy=660.0),
    "low": camera_at((0, -6, 2.2), pitch=12),
}


def view_from(camera):
    snapshot, travellers = standing_people(PLACES[:2], width=0.46, headings=-1.0)
    travellers[2] = replace(travellers[2], kind="child", height=1.15, width=0.3)
    snapshot = replace(snapshot, things=(Thing(9, "case", PLACES[2], 0.5, (0.45, 0.35, 0.75)),))
    floor = depth_of(build_scenery(Site(walkable=[[-9, -9], [9, 9]])).floor, camera)
    seen = geometry_of(Cast(travellers, [camera], 0).pose(snapshot), floor, camera).depth
    grey = np.full((*floor.shape, 3), 128, np.uint8)
    empty, full = (Frame(0, 0.0, grey, np.nan_to_num(depth, posinf=0)) for depth in (floor, seen))
    optics = Optics(camera, camera.pixel_rays().astype(np.float32), DepthNoise(), False)
    return Background(optics, BackgroundSettings(), None, [empty]).view_of(full, 0.1)


@pytest.mark.parametrize("name", CAMERAS)
def test_it_tells_an_adult_a_child_a_case_and_the_bare_floor_apart(name):
    found = Network().look(view_from(CAMERAS[name]), PLACES + 0.08, 0 * PLACES, Others())
    assert found.logs.argmax(axis=1).tolist() == [ADULT, CHILD, OBJECT, NOTHING]
    assert found.centres[:2] == pytest.approx(PLACES[:2], abs=0.07)
    assert found.statures[:3] == pytest.approx([1.7, 1.15, 0.75], abs=0.15)


def test_someone_who_has_a_track_already_is_not_found_again():
    view, beside, network = view_from(CAMERAS["slanted"]), np.add(PLACES[:1], [0.12, 0]), Network()
    alone, second = (
        network.look(view, beside, 0 * beside, others).presence[0]
        for others in (Others(), Others(np.array([[*PLACES[0], 1.7]])))
    )
    assert second < 0.3 < 0.9 < alone


def test_a_patch_does_not_depend_on_the_distance_and_holds_heights_in_metres():
    near, far = (
        patches_of(view_from(CAMERAS[name]), PLACES[1:2], np.zeros((1, 2)), Others())[0][0]
        for name in ("slanted", "distant")
    )
    own = [patch[5] > 50 for patch in (near, far)]
    assert (own[0] & own[1]).sum() / (own[0] | own[1]).sum() > 0.7
    assert near[3][own[0]].max() / 255 * 2.2 == pytest.approx(1.15, abs=0.05)


@pytest.mark.thorough
def test_the_training_examples_are_labelled_by_what_they_show(tmp_path):
    changes = ["duration=1.5", "resolution=[240, 180]", "devices=[time-of-flight]", "density=0.5"]
    changes += ["layouts=[open]", "view_width=6", "pitch_deg=60", "conditions.sun=0"]
    folder = generate("depth", tmp_path / "set", clips=1, overrides=changes, workers=1).folder
    patches, targets = examples_of(folder / "clips/000000")
    tops = (patches[:, 3] * (patches[:, 5] > 128)).max(axis=(1, 2)) / 255 * 2.2
    is_person = targets[:, 0] >= ADULT
    assert is_person.sum() > 15
    assert np.median(np.abs(tops - targets[:, 3])[is_person]) < 0.15


def test_the_weights_are_small_and_another_file_must_be_such_a_network(gate_run, tmp_path):
    assert WEIGHTS.stat().st_size < 1_000_000
    (wrong := tmp_path / "mine.onnx").write_bytes(WEIGHTS.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"mine.onnx: is no ONNX network"):
        track(gate_run, tmp_path / "tracks.csv", settings=tracker_settings(overrides=[f"network={wrong}"]))


def test_a_network_that_was_trained_again_does_not_reuse_a_sweeps_results(tmp_path):
    (file := tmp_path / "mine.onnx").write_bytes(b"first")
    run = load_scenario("gate"), Observation(tracker=tracker_settings(overrides=[f"network={file}"]))
    first = Job(*run).key
    assert Job(*run).key == first
    file.write_bytes(b"second")
    assert Job(*run).key != first
