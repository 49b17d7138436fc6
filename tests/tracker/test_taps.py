"""Taps at ticket gates: simulated, read from a log, and fused."""

import shutil

import numpy as np
import pandas as pd
import pytest

from eval import evaluate, report
from sim import InputError, Measurement, load_scenario, load_site, open_recording, simulate
from tracker import DetectionSensor, LiveTracker, TapSensor, track

CARD = "4929123456781234"
SENSORS = "sensors.stereo=null", "sensors.eye={type: detections, noise: 0.2, frame_rate: 2.5}"


def gates(folder, taps, duration=40):
    changes = ["conditions=clean", "frame_rate=2.5", *SENSORS, f"sensors.gates={{type: taps, {taps}}}"]
    return simulate(load_scenario("gate", duration=duration, overrides=changes), folder).folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return gates(tmp_path_factory.mktemp("taps") / "run", "clock_offset: -7, missed: 0, tailgating: 0")


@pytest.fixture
def own(run, tmp_path):
    """A copy whose log may be replaced."""
    return shutil.copytree(run, tmp_path / "own") / "frames/gates/taps.csv"


def taps_in(log):
    return open_recording(log.parents[2]).sensed("gates").rows


def test_everyone_who_enters_a_lane_taps_once_but_for_tailgaters(run, tmp_path):
    truth, taps = pd.read_csv(run / "truth/trajectories.csv"), pd.read_csv(run / "frames/gates/taps.csv")
    in_lanes = truth[truth.y.abs() < 0.9].groupby("id").time.min()
    entered = np.sort(in_lanes[in_lanes > 0])
    assert np.abs(np.sort(taps.time) + 7 - entered + 0.25).max() < 0.7
    assert set(taps.query("gate == 'A'").direction) == {"forward"}
    few = pd.read_csv(gates(tmp_path / "run", "missed: 0, tailgating: 1") / "frames/gates/taps.csv")
    assert 0.2 * len(taps) < len(few) < 0.9 * len(taps)


def test_the_clock_is_found_and_the_taps_place_people_in_their_lanes(run, tmp_path):
    fused, alone = (
        track(run, tmp_path / f"{name}.csv", sensor=name, online=True) for name in ("eye,gates", "eye")
    )
    assert fused.health["gates"].estimates["clock_offset"] == pytest.approx(-7, abs=0.3)
    assert not fused.health["gates"].faults
    assert not fused.stopped

    def off_lane(file):
        rows = pd.read_csv(file).query("time > 15 and -0.8 < y < 0.2")
        return np.abs((rows.x + 0.425) % 0.85 - 0.425).mean()

    assert off_lane(fused.file) < 0.9 * off_lane(alone.file)
    assert evaluate(run, fused.file).scores["idf1"] > evaluate(run, alone.file).scores["idf1"] - 0.03


def test_a_stations_log_is_read_and_no_output_has_a_card_number(run, own):
    taps, folder = pd.read_csv(own), own.parents[2]
    log = {"Card No": CARD, "Time (s)": taps.time, "Gate ID": taps.gate.str.lower()}
    log["In/Out"] = taps.direction.map({"forward": "IN", "backward": "Out"})
    pd.DataFrame(log).sample(frac=1, random_state=0).to_csv(own, sep=";", decimal=",", index=False)
    assert sorted(map(tuple, taps_in(own))) == sorted(map(tuple, taps_in(run / "frames/gates/taps.csv")))
    track(folder)
    report(folder)
    assert [file for file in folder.rglob("*.*") if CARD.encode() in file.read_bytes()] == [own]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,gate\n1,A\n2,{CARD}\n", ":3: its gate is not in the site"),
        (f"time,gate\n1,A\nx{CARD},A\n", ":3: time is not a number"),
        (f"time,gate,direction\n1,B,{CARD}\n", ":2: it needs one of these directions"),
        ("time,gate\n1,B\n", ":2: it needs one of these directions"),
        (f"{CARD},1,A\n", "has no header"),
        ("time,gate,direction\n1,A,out\n", "against their gate's direction"),
        ("time,gate\n2024-05-01 08:00:00,A\n", "Give it a time_offset"),
    ],
)
def test_a_wrong_log_is_refused_without_quoting_it(own, text, message):
    own.write_text(text)
    with pytest.raises(InputError, match=message) as refusal:
        track(own.parents[2])
    assert CARD not in str(refusal.value)


@pytest.mark.thorough
def test_taps_that_match_nobody_are_reported_and_alone_they_are_refused(own):
    taps = pd.read_csv(own)
    taps.assign(time=np.random.default_rng(0).uniform(0, 40, len(taps))).to_csv(own, index=False)
    assert "match no tracks" in track(own.parents[2]).health["gates"].faults[0]
    with pytest.raises(InputError, match="shows nobody by itself"):
        track(own.parents[2], sensor="gates", force=True)


def test_a_live_tracker_finds_the_clock_too(run):
    live = LiveTracker({"eye": DetectionSensor(), "gates": TapSensor()}, load_site(run), frame_rate=2.5)
    for one in open_recording(run).measurements():
        live.push(Measurement(one.sensor, one.time, getattr(one.data, "taps", one.data)))
    assert live.health()["gates"].estimates["clock_offset"] == pytest.approx(-7, abs=0.3)
    with pytest.raises(ValueError, match="index of a gate"):
        live.push(Measurement("gates", 99.0, [[98.0, 17, 1]]))
