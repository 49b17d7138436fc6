"""Each fault, measured in the files that it leaves, against what the truth says of it."""

from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from eval import export
from sim import InputError, Scenario, load_scenario, open_recording, replay, simulate
from sim.formats.images import read_levels
from sim.formats.truth import TruthFiles
from sim.sensors.devices import DEVICES
from support import cli, scanned_hall

SITE = {"walkable": [[-6, -6], [6, 6]]}
ABOVE = {"position": [0, 0, 4], "pitch_deg": 90, "resolution": [240, 180], "baseline": 0.3}


def filmed(folder, conditions, frames=2, people=(), seed=0, **rig):
    """People are (x, y, speed along x)."""
    scenario = Scenario(
        seed=seed,
        frame_rate=5,
        duration=frames / 5,
        site=SITE,
        conditions=conditions,
        sensors={"c": ABOVE | rig},
        renderer="numba",
    )
    if not people:
        return simulate(scenario, folder).folder
    rows = [
        (frame, frame / 5, n, x + speed * frame / 5, y)
        for frame in range(5 + frames)
        for n, (x, y, speed) in enumerate(people, 1)
    ]
    pd.DataFrame(rows, columns=["frame", "time", "id", "x", "y"]).to_csv(
        file := folder.with_suffix(".csv"), index=False
    )
    return replay(file, folder, scenario=scenario, duration=frames / 5).folder


def image(run, stream="left", frame=0):
    return cv2.imread(str(run / f"frames/c/{stream}/{frame:06d}.jpg"), cv2.IMREAD_GRAYSCALE).astype(
        np.float32
    )


def depth(run, frame=0):
    return read_levels(run / f"frames/c/depth/{frame:06d}.png") / 1000


def test_the_recording_states_a_wrong_calibration_and_the_truth_the_real_one(tmp_path):
    run = filmed(
        tmp_path / "run", {"position_error": 0.2, "aim_error_deg": 2, "lens_error": 0.01}, depth="exact"
    )
    stated, real = open_recording(run).footage().camera, TruthFiles(run).read_sensor("c").poses[0].camera
    assert np.linalg.norm(stated.centre - real.centre) == pytest.approx(0.2)
    assert np.degrees(Rotation.from_matrix(stated.axes @ real.axes.T).magnitude()) == pytest.approx(2)
    assert abs(stated.fx / real.fx - 1) == pytest.approx(0.01)
    assert np.abs((real.centre + real.pixel_rays() * depth(run)[..., None])[..., 2]).max() < 0.002


def test_a_knock_turns_the_real_camera_once(tmp_path):
    run = filmed(tmp_path / "run", {"knock_deg": 3}, frames=6, depth="exact")
    before, after = (pose.camera for pose in TruthFiles(run).read_sensor("c").poses)
    heights = [(one.centre + one.pixel_rays() * depth(run, 5)[..., None])[..., 2] for one in (before, after)]
    assert np.abs(heights[0]).max() > 0.03 > 0.002 > np.abs(heights[1]).max()


def test_misaligned_eyes_shift_the_right_image_and_bias_the_depth(tmp_path):
    clean, run = (
        filmed(tmp_path / "clean", "clean"),
        filmed(tmp_path / "run", {"stereo_offset": 1, "stereo_tilt": 0.5}),
    )
    real = TruthFiles(run).read_sensor("c")
    warp = cv2.findTransformECC(
        image(clean, "right"), image(run, "right"), np.eye(2, 3, dtype=np.float32), cv2.MOTION_TRANSLATION
    )[1]
    assert warp[:, 2] == pytest.approx([real.stereo_offset, real.stereo_tilt], abs=0.15)
    focal_baseline = real.poses[0].camera.fx * 0.3
    disparities = [focal_baseline / np.median(depth(one)[depth(one) > 0]) for one in (clean, run)]
    assert disparities[0] - disparities[1] == pytest.approx(real.stereo_offset, abs=0.2)


def test_a_late_right_image_puts_a_walker_at_the_wrong_depth(tmp_path):
    runs = [filmed(tmp_path / str(lag), {"stereo_lag": lag}, people=[(0, 0, 1.0)]) for lag in (0, 0.05)]
    body = read_levels(TruthFiles(runs[0]).mask("c", 0)) > 0
    clean, late = (np.median(depth(run)[body]) for run in runs)
    # They move 5 cm the way of the baseline, which is then a sixth shorter.
    assert late / clean == pytest.approx(0.3 / 0.25, rel=0.05)


def test_distortion_moves_the_masks_with_the_image(tmp_path):
    runs = [filmed(tmp_path / str(size), {"distortion": size}, people=[(1.5, 0.8, 0)]) for size in (0, 0.15)]
    masks = [read_levels(TruthFiles(run).mask("c", 0)) > 0 for run in runs]
    assert abs(np.nonzero(masks[0])[1].mean() - np.nonzero(masks[1])[1].mean()) > 2
    assert image(runs[1])[masks[1]].mean() == pytest.approx(image(runs[0])[masks[0]].mean(), abs=5)


def test_blur_softens_only_those_who_move(tmp_path):
    def sharpness(time):
        run = filmed(tmp_path / str(time), {"exposure_time": time}, people=[(0, 1, 1.5), (0, -1, 0)])
        mask, edges = read_levels(TruthFiles(run).mask("c", 0)), np.abs(cv2.Sobel(image(run), -1, 1, 0))
        return np.array([np.quantile(edges[mask == person], 0.95) for person in (1, 2)])

    walker, stander = sharpness(0.1) / sharpness(0)
    assert walker < 0.6
    assert stander == pytest.approx(1, abs=0.03)


def test_the_sun_lights_its_share_of_the_floor_and_lamps_are_switched(tmp_path):
    high = {"position": [0, 0, 12], "fov_deg": 80}
    clean, sunny = (image(filmed(tmp_path / str(sun), {"sun": sun}, **high)) for sun in (0, 0.4))
    assert (sunny > 1.15 * clean).mean() == pytest.approx(0.4 * 0.81, abs=0.12)  # The panes have frames.
    dim = image(filmed(tmp_path / "dim", {"brightness": 0.35}, **high))
    assert dim.mean() / clean.mean() == pytest.approx(0.35, abs=0.01)


def test_a_glossy_floor_mirrors_a_person_below_their_feet(tmp_path):
    view = {"position": [0, -5, 2], "pitch_deg": 20}
    alone, empty = (
        image(filmed(tmp_path / str(x), {"gloss": 0.5}, people=[(x, 0, 0)], **view)) for x in (0, -5.5)
    )
    camera = open_recording(tmp_path / "0").footage().camera
    column, row, _ = camera.project(np.array([0, 0, -1.1])).round().astype(int)
    assert np.abs(alone - empty)[row - 2 : row + 3, column - 2 : column + 3].mean() > 15


def test_time_of_flight_loses_black_hair(tmp_path):
    for share, lost in ((0, 0), (1, 0.95)):
        run = filmed(
            tmp_path / str(share), {"black_hair": share}, people=[(-0.15, 0, 0)], depth="time-of-flight"
        )
        assert (depth(run)[87:93, 117:123] == 0).mean() == pytest.approx(lost, abs=0.15)


def test_a_projector_gives_depth_in_the_dusk(tmp_path):
    def found(projector):
        own = depth(
            filmed(tmp_path / str(projector), {"brightness": 0.08}, projector=projector, noise={"read": 3})
        )
        return (np.abs(own[:, 40:] - 4) < 0.2).mean()

    assert found(True) > max(0.9, found(False) + 0.15)
    assert open_recording(tmp_path / "True").description.sensors["c"].colour


def test_clocks_differ_and_frames_are_lost(tmp_path):
    hall = scanned_hall().model_dump()
    hall["sensors"]["other"] = hall["sensors"]["laser"]
    conditions = {"clock_offset": 0.05, "dropped_frames": 0.1, "jitter": 0.01}
    run = simulate(Scenario(**hall | {"conditions": conditions}), tmp_path / "run").folder
    for source in open_recording(run).sources():
        real = TruthFiles(run).read_sensor(source.name)
        assert abs(real.clock_offset) == (0.05 if source.name == "other" else 0)
        assert source.start == real.clock_offset
        assert {frame.number for frame in source.frames()} == set(range(300)) - set(real.dropped_frames)
        assert 15 < len(real.dropped_frames) < 45


def test_an_export_fills_dropped_frames_with_the_image_before(tmp_path):
    run = filmed(tmp_path / "run", {"dropped_frames": 0.6}, frames=6, people=[(0, 0, 0.5)])
    images = [file.read_bytes() for file in sorted((export(run, tmp_path / "mot") / "img1").iterdir())]
    repeats = tuple(frame for frame in range(1, 6) if images[frame] == images[frame - 1])
    assert repeats == TruthFiles(run).read_sensor("c").dropped_frames != ()


def test_laser_beams_flicker_on_edges_and_stop_at_things(tmp_path):
    hall = scanned_hall(pillars=[{"centre": [x, 3], "radius": 0.2} for x in range(-6, 7, 2)]).model_dump()
    hall["sensors"]["laser"] |= {"dropout": 0, "noise": 0}
    changes = {
        "conditions": {"flicker": 1},
        "crowd": {},
        "furniture": [{"kind": "bin", "centre": [0, 1.225]}],
    }
    run = simulate(Scenario(**hall | changes), tmp_path / "run").folder
    ranges = np.concatenate([frame.ranges for frame in open_recording(run).sensed().frames()])[:, 0]
    switches = (np.diff(ranges, axis=0) != 0).mean(axis=0)
    assert (switches > 0).sum() == 2 * 7  # The bin hides one pillar.
    assert switches[switches > 0].mean() == pytest.approx(0.1, abs=0.01)
    width = pd.read_csv(run / "truth/objects.csv")["width"][0]
    assert ranges[0, 180] == pytest.approx(1.225 - width / 2, abs=0.002)


@pytest.mark.parametrize("name", DEVICES)
def test_every_device_is_a_whole_sensor(name):
    position = (
        {"position": [0, 0, 3], "pitch_deg": 90}
        if DEVICES[name]["type"] == "stereo"
        else {"position": [0, 0]}
    )
    scenario = Scenario(site=SITE, sensors={"c": {"device": name} | position})
    assert Scenario(**scenario.model_dump()) == scenario


def test_a_device_has_its_makers_view_and_range(tmp_path):
    rig = {"device": "realsense-d455", "position": [0, -5, 2.5], "pitch_deg": 25, "resolution": [212, 120]}
    run = simulate(
        Scenario(duration=0.1, site=SITE, sensors={"c": rig}, renderer="numba"), tmp_path / "run"
    ).folder
    camera = open_recording(run).footage().camera
    assert np.degrees(2 * np.arctan([106 / camera.fx, 60 / camera.fy])) == pytest.approx([87, 58], abs=0.05)
    assert 15 < depth(run).max() <= 20
    with pytest.raises(InputError, match='Did you mean "realsense-d455"'):
        load_scenario("gate", overrides=["sensors.stereo.device=realsense-455"])


@pytest.mark.thorough
def test_harsh_recordings_do_not_depend_on_threads(tmp_path):
    for threads in "12":
        options = (
            "--duration",
            0.3,
            "--set",
            "conditions=harsh",
            "--set",
            "crowd.warm_up=12",
            "-o",
            tmp_path / threads,
        )
        assert (
            cli(
                "simulate", "gate", *options, NUMBA_NUM_THREADS=threads, OPENCV_FOR_THREADS_NUM=threads
            ).returncode
            == 0
        )
    files = [file.relative_to(tmp_path / "1") for file in (tmp_path / "1").glob("*/**/*.*")]
    assert Path("truth/objects.csv") in files
    assert all((tmp_path / "1" / file).read_bytes() == (tmp_path / "2" / file).read_bytes() for file in files)
