import shutil

import cv2
import numpy as np
import pandas as pd
import pytest

from sim import InputError, load_scenario, open_recording, simulate
from sim.sensors.exposure import Exposure, Noise


def mask_of(run, frame):
    return cv2.imread(str(run / f"truth/masks/stereo/{frame:06d}.png"), cv2.IMREAD_UNCHANGED)


def heights(footage, frame):
    return (footage.camera.centre + footage.camera.pixel_rays() * frame.depth[..., None])[..., 2]


@pytest.mark.parametrize(
    ("source", "least", "most"),
    [("exact", 0, 0.001), ("time-of-flight", 0.005, 0.05), ("stereo", 0.01, 0.08)],
)
def test_from_the_files_alone_the_floor_lies_at_zero(source, least, most, tmp_path):
    changes = [
        f"sensors.stereo.depth={source}",
        "sensors.stereo.principal_point=[0.46, 0.55]",
        "sensors.stereo.pixel_aspect=1.1",
    ]
    run = simulate(
        load_scenario("gate", duration=0.1, overrides=[*changes, "conditions=clean"]), tmp_path / "run"
    ).folder
    footage = open_recording(run).footage()
    frame = footage.frame(0)
    bare = cv2.dilate(mask_of(run, 0), np.ones((15, 15))) == 0
    bare[:280] = False  # The gates and what is beyond.
    floor = heights(footage, frame)[bare & (frame.depth > 0)]
    assert abs(np.median(floor)) < most / 2
    assert least < np.median(np.abs(floor)) < most


def test_stereo_depth_has_the_faults_of_real_stereo(gate_run):
    footage = open_recording(gate_run).footage()
    frame, mask = footage.frame(30), mask_of(gate_run, 30)
    assert (frame.depth[:, :25] == 0).all()  # The right camera does not see this border.
    assert 0.002 < (frame.depth[:, 80:] == 0).mean() < 0.1
    halo = (cv2.dilate(mask, np.ones((3, 3))) > 0) & (mask == 0) & (frame.depth > 0)
    assert (heights(footage, frame)[280:][halo[280:]] > 0.4).mean() > 0.3


def test_truth_masks_boxes_and_paths_tell_one_story(gate_run):
    camera, mask = open_recording(gate_run).footage().camera, mask_of(gate_run, 30)
    truth = pd.read_csv(gate_run / "truth/trajectories.csv")
    assert list(truth.columns[:8]) == ["frame", "time", "id", "x", "y", "height", "visibility", "scored"]
    assert (truth.scored == (truth.x.abs() <= 5.25) & (truth.y.abs() <= 6)).all()
    boxes = (
        pd.read_csv(gate_run / "truth/boxes.csv")
        .query("frame == 30")
        .merge(truth, on=["frame", "id", "visibility"])
    )
    assert set(boxes.id[boxes.pixels > 0]) == set(np.unique(mask)) - {0}
    for box in boxes.itertuples():
        within = mask[max(box.top, 0) : box.top + box.height_x, max(box.left, 0) : box.left + box.width_x]
        assert (within == box.id).sum() == (mask == box.id).sum() == box.pixels
        column, row, _ = camera.project(np.array([box.x, box.y, box.height_y / 2]))
        assert 0 < column - box.left < box.width_x
        assert 0 < row - box.top < box.height_x


def test_noise_grows_with_brightness_and_exposure_drifts():
    exposure = Exposure(Noise(read=2, shot=4, blur=0), np.random.default_rng(0))
    for level in (20, 180):
        image = exposure.capture(np.full((200, 200, 3), level, np.uint8), 0, 1.0)
        assert image.mean() == pytest.approx(level * exposure.gain(0, 1.0), abs=0.1)
        assert image.std() == pytest.approx(np.sqrt(4 + 16 * image.mean() / 255), rel=0.03)
    assert np.std([exposure.gain(0, time) for time in range(2000)]) == pytest.approx(0.05, rel=0.15)


def test_the_stored_scenario_gives_the_same_paths_without_rendering(gate_run, tmp_path):
    again = simulate(gate_run / "truth/scenario.yaml", tmp_path / "again", render=False).folder
    first, second = (
        pd.read_csv(run / "truth/trajectories.csv").drop(columns="visibility") for run in (gate_run, again)
    )
    pd.testing.assert_frame_equal(first, second)


def test_a_recording_says_nothing_about_the_crowd(gate_run):
    text = (gate_run / "recording.yaml").read_text()
    assert not any(word in text for word in ("flows", "dynamics", "seed", "truth"))


def test_a_newer_or_unfinished_recording_is_refused(gate_run, tmp_path):
    with pytest.raises(InputError, match="not a finished recording"):
        open_recording(tmp_path)
    file = shutil.copy(gate_run / "recording.yaml", tmp_path / "recording.yaml")
    file.write_text(file.read_text().replace("format_version: 1", "format_version: 2"))
    with pytest.raises(InputError, match="Upgrade crowdtwin"):
        open_recording(tmp_path)
