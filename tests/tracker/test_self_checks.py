"""Faults of an installation are found from the recording, corrected, and reported."""

import json
import logging
import re

import numpy as np
import pandas as pd
import pytest

from eval import evaluate, report
from faults import Fault, perturb
from sim import Scenario, load_scenario, open_recording, simulate
from sim.formats.health import read_health
from sim.formats.measurements import merged
from sim.formats.yaml_files import read_yaml
from support import ROOT, rewrite, scanned_hall
from tracker import LiveTracker, track, tracker_settings

QUICK = tracker_settings(particles=300)
UNCHECKED = tracker_settings(particles=300, overrides=["checks.enabled=false"])


def hall(conditions, **camera):
    """A stereo camera looks down on people who cross its view. It has f B = 290 px m."""
    zones = {"left": [[-7, -2], [-6, 2]], "right": [[6, -2], [7, 2]]}
    rig = {"position": [0, -7, 6], "pitch_deg": 38, "fov_deg": 58, "resolution": [320, 240], "baseline": 0.6}
    return Scenario(
        duration=8,
        frame_rate=6,
        seed=1,
        renderer="numba",
        conditions=conditions,
        site={
            "walkable": [[-7, -3], [7, 3]],
            "tracking_area": [[-3, -2], [3, 2]],
            "zones": zones,
            "pillars": [{"centre": [x, 2.8], "radius": 0.3} for x in (-3, 2)],
        },
        crowd={
            "warm_up": 8,
            "flows": [{"from": a, "to": b, "rate": 0.5} for a, b in (zones, reversed(zones))],
        },
        sensors={"eye": rig | camera},
    )


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return simulate(hall("clean"), tmp_path_factory.mktemp("hall") / "run").folder


def idf1(run, done):
    return evaluate(run, done.file).scores["idf1"]


def test_a_clean_recording_is_left_alone(clean, tmp_path):
    done = track(clean, tmp_path / "tracks.csv", settings=QUICK)
    assert (done.health["eye"].corrections, done.health["eye"].faults) == ((), ())
    assert idf1(clean, done) > 0.97


@pytest.mark.parametrize(
    ("fault", "estimate", "size", "words"),
    [
        # The focal length is 289 px.
        (Fault(right_turn=(0, 0.3, 0)), "disparity_offset", 289 * np.radians(0.3), "the disparity by"),
        (Fault(right_turn=(0.3, 0, 0)), "misalignment", 289 * np.radians(0.3), "a vertical misalignment"),
        (Fault(late_frames=1), "lag", 1 / 6, "a lag of 167 ms"),
        (Fault(pitch_error_deg=3), "pitch_deg", 3, "the pitch by"),
        (Fault(knock=(1.6, 1.2, 0)), "knock_deg", 2, "a knock of"),
    ],
    ids=["pan", "tilt", "lag", "pitch", "knock"],
)
@pytest.mark.parametrize(
    "online", [False, pytest.param(True, marks=pytest.mark.thorough)], ids=["offline", "online"]
)
@pytest.mark.thorough
def test_a_fault_in_the_images_is_measured_and_corrected(
    clean, tmp_path, caplog, fault, estimate, size, words, online
):
    perturb(clean, tmp_path, fault, seed=int(online))
    with caplog.at_level(logging.INFO, "crowdtwin"):
        done = track(tmp_path, settings=QUICK, online=online)
    assert abs(done.health["eye"].estimates[estimate]) == pytest.approx(size, rel=0.2)
    assert re.search(f"eye: corrected .*{words}", caplog.text)
    assert idf1(clean, done) > (0.85 if online else 0.95)


def test_the_checks_can_be_turned_off(clean, tmp_path):
    perturb(clean, tmp_path, Fault(pitch_error_deg=3), seed=0)
    done = track(tmp_path, settings=UNCHECKED)
    assert done.health["eye"].corrections == ()
    assert evaluate(clean, done.file).scores["rmse"] > 0.15


def test_a_knock_is_found_from_depth_alone(tmp_path):
    scenario = hall({"knock_deg": 2}, depth="time-of-flight", position=[0, -4, 4]).model_copy(
        update={"seed": 2}
    )
    run = simulate(scenario, tmp_path / "run").folder
    done = track(
        rewrite(run, run / "depth.yaml", lambda keys: keys["sensors"]["eye"].pop("left")), settings=QUICK
    )
    true = read_yaml(run / "truth/sensors.yaml").data["sensors"]["eye"]["poses"]
    before, after = (np.array(pose["camera"]["rotation"])[:, 2] for pose in true)
    found = np.array(read_health(done.file)["eye"].poses[-1].rotation)[:, 2]
    assert np.degrees(np.linalg.norm(after - before)) > 1
    assert np.degrees(np.linalg.norm(after - found)) < 0.3
    assert idf1(run, done) > 0.9


@pytest.mark.thorough
def test_sun_lamps_and_shake_are_no_knocks(tmp_path):
    light = {"sun": 0.4, "light_changes": 0.5, "brightness": 0.6, "gloss": 0.3}
    run = simulate(hall(light | {"shake_deg": 0.1, "knock_deg": 1}), tmp_path / "run").folder
    health = track(run, settings=QUICK).health["eye"]
    assert sum("knock" in words or "turn" in words for words in health.corrections) == 1
    assert health.estimates["knock_deg"] == pytest.approx(1, abs=0.2)


@pytest.mark.thorough
def test_a_drift_of_the_disparity_is_followed(tmp_path):
    run = simulate(hall({"stereo_drift": 700}), tmp_path / "run").folder
    done = track(run, settings=QUICK)
    (first_time, first), *_, (last_time, last) = read_health(done.file)["eye"].series["disparity_offset"]
    assert abs(last - first) == pytest.approx(700 * (last_time - first_time) / 3600, rel=0.35)
    assert idf1(run, done) > 0.95


def test_a_covered_camera_is_warned_of_live(clean):
    footage = open_recording(clean).footage()
    live = LiveTracker({"eye": footage}, footage.site, QUICK)
    for measurement in merged([footage], 1):
        if measurement.time > 4:
            measurement.data.depth[:] = 0
        live.push(measurement)
    assert re.fullmatch(r"It lost most of its depth before [56]\.\d s\..*", *live.health()["eye"].faults)


@pytest.mark.thorough
def test_a_knocked_scanner_is_turned_back(tmp_path):
    walls = [{"path": [[-11, -0.5], [-11, 8], [11, 8], [11, -0.5]]}]
    scenario = Scenario(
        **scanned_hall(walls=walls).model_dump(exclude_unset=True) | {"conditions": {"knock_deg": 5}}
    )
    run = simulate(scenario, tmp_path / "run").folder
    done, unchecked = track(run, settings=QUICK), track(run, run / "unchecked.csv", settings=UNCHECKED)
    assert done.health["laser"].estimates["knock_deg"] == pytest.approx(5, abs=0.5)
    assert idf1(run, done) > 0.95 > 0.85 > idf1(run, unchecked)


@pytest.mark.parametrize("sensor", ["laser", "eye"])
@pytest.mark.thorough
def test_a_knock_is_corrected_in_every_later_part_and_reported_once(tmp_path, sensor):
    if sensor == "laser":
        scenario = scanned_hall(walls=[{"path": [[-11, -0.5], [-11, 8], [11, 8], [11, -0.5]]}])
    else:
        scenario = hall({})
    keys = scenario.model_dump(exclude_unset=True) | {"conditions": {"knock_deg": 3}, "duration": 40}
    run = simulate(Scenario(**keys), tmp_path / "run").folder
    short = QUICK.life_cycle.model_copy(update={"longest_gap": 1.0})
    done = track(run, settings=QUICK.model_copy(update={"part_length": 10, "life_cycle": short}), workers=2)
    health = read_health(done.file)[sensor]
    assert sum("knock" in words for words in health.corrections) == 1
    assert health.series["interval"][-1][0] > 38
    late = evaluate(run).outcomes.truth.query("time > 32")
    assert late.identified.mean() > 0.85
    assert idf1(run, done) > 0.85


@pytest.mark.thorough
def test_the_headings_of_several_views_are_corrected(tmp_path):
    scene = ROOT / "scenarios/suite/silhouettes.yaml"
    exact = ["sensors.views.false_intervals=0", "sensors.views.missing_intervals=0"]
    errors = []
    for size in (0, 0.6):
        scenario = load_scenario(
            scene, seed=1, duration=4, overrides=[f"conditions={{aim_error_deg: {size}}}", *exact]
        )
        run = simulate(scenario, tmp_path / str(size)).folder
        errors.append(track(run).health["views"].estimates["heading_deg"])
        assert evaluate(run).scores["rmse"] < 0.06
    assert errors == [0, pytest.approx(0.6, abs=0.2)]


@pytest.mark.thorough
def test_the_report_shows_health_but_not_that_of_other_tracks(clean, tmp_path):
    perturb(clean, tmp_path, Fault(knock=(1.6, 1.2, 0)), seed=0)
    file = track(tmp_path, settings=QUICK).file
    page = report(tmp_path).read_text(encoding="utf-8")
    assert re.search(r"Sensor health.*a knock of .*Health of the sensors over time", page, re.DOTALL)
    pd.read_csv(file).iloc[::2].to_csv(file, index=False)
    assert read_health(file) == {}


@pytest.mark.parametrize(
    "text", ["my notes", "[]", json.dumps({"format_version": 2, "tracks": "", "sensors": {}})]
)
def test_another_file_with_the_health_files_name_is_kept(tmp_path, text):
    (tmp_path / "points.csv").write_text("frame,x,y\n0,0,0\n1,0.2,0\n")
    sensors = {"counter": {"type": "detections", "detections": "points.csv"}}
    (tmp_path / "recording.yaml").write_text(json.dumps({"frame_rate": 5, "sensors": sensors}))
    (other := tmp_path / "tracks.health.json").write_text(text)
    assert read_health(track(tmp_path).file) == {}
    assert other.read_text() == text
