"""The files in tests/released are from a release. They must open for ever, so never write them again."""

import shutil

import pytest

from eval import evaluate
from sim import InputError, load_scenario, open_recording, read_trajectories
from support import ROOT
from tracker import track, tracker_settings

VERSION_1 = ROOT / "tests/released/version_1"


def test_a_recording_opens_whole():
    recording = open_recording(VERSION_1 / "run")
    frames, scans = list(recording.footage("stereo").frames()), list(recording.sensed("ankles").frames())
    assert [(frame.colour.shape, frame.depth.shape) for frame in frames] == [((48, 64, 3), (48, 64))] * 3
    assert [scan.ranges.shape for scan in scans] == [(1, 1, 91)] * 3
    assert frames[0].depth[-1, 32] == pytest.approx(3.473, abs=1e-3)
    assert load_scenario(VERSION_1 / "run/truth/scenario.yaml").site == recording.description.site


def test_its_table_reads_and_scores_and_it_can_be_tracked_again(tmp_path):
    table = read_trajectories(VERSION_1 / "run/tracks.csv").table
    assert table.shape == (15, 10)
    assert evaluate(VERSION_1 / "run").scores["idf1"] == pytest.approx(0.7143, abs=1e-4)
    assert track(VERSION_1 / "run", tmp_path / "tracks.csv").frames == 3


def test_a_fitted_model_opens_in_the_tracker_and_in_a_scenario():
    file = VERSION_1 / "model.yaml"
    assert tracker_settings(motion=str(file)).motion_parameters["beta_dir"] == pytest.approx(
        -0.01903, abs=1e-5
    )
    assert load_scenario(
        "room", overrides=[f"crowd.dynamics='{file}'"]
    ).crowd.dynamics.build().beta_dir == pytest.approx(-0.01903, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "opener"),
    [("run/recording.yaml", open_recording), ("model.yaml", lambda file: tracker_settings(motion=str(file)))],
)
def test_a_newer_version_is_refused_clearly(tmp_path, name, opener):
    file = shutil.copytree(VERSION_1, tmp_path / "copy") / name
    file.write_text(file.read_text().replace("format_version: 1", "format_version: 2\nnovelty: 1"))
    with pytest.raises(InputError, match="version 2 is newer than this crowdtwin reads"):
        opener(file)
