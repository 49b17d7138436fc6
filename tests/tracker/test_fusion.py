"""Several sensors, one set of tracks; and what online tracking and a lag promise."""

import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from eval import evaluate, report
from sim import InputError, Scenario, open_recording, simulate
from sim.formats.yaml_files import read_yaml
from support import walkers_table
from tracker import LiveTracker, track, tracker_settings
from tracker.sensors.depth.model import DepthModel

QUICK = tracker_settings(particles=200)
CEILING = {"yaw_deg": 0, "pitch_deg": 90, "fov_deg": 87, "resolution": [212, 120], "depth": "time-of-flight"}
PASSAGE = Scenario(
    name="passage",
    duration=8,
    frame_rate=10,
    seed=1,
    renderer="numba",
    site={
        "walkable": [[-9, -2], [9, 2]],
        "tracking_area": [[-4.5, -1.9], [4.5, 1.9]],
        "zones": {"west": [[-9, -2], [-8, 2]], "east": [[8, -2], [9, 2]]},
    },
    crowd={
        "warm_up": 12,
        "flows": [{"from": "west", "to": "east", "rate": 0.5}, {"from": "east", "to": "west", "rate": 0.4}],
    },
    sensors={
        "a": CEILING | {"position": [-3.2, 0, 4.2], "frame_rate": 8, "start": 0.03},
        "b": CEILING | {"position": [-0.8, 0, 4.2]},
        "c": CEILING | {"position": [3.4, 0, 4.2], "frame_rate": 6, "start": 0.1},
        "ankles": {
            "type": "laser",
            "scanners": [{"position": [0, -2], "yaw_deg": 90}],
            "frame_rate": 5,
            "stop": 5,
        },
    },
)


@pytest.fixture(scope="module")
def passage(tmp_path_factory):
    """Cameras a and b overlap, and between b and c none sees."""
    return simulate(PASSAGE, tmp_path_factory.mktemp("passage") / "run").folder


def tracked(recording, **options):
    """Into a file of its own."""
    folder = recording if recording.is_dir() else recording.parent
    done = track(recording, folder / "trial.csv", settings=QUICK, force=True, **options)
    return pd.read_csv(done.file), done


def idf1(run, **options):
    return evaluate(run / "truth/trajectories.csv", tracked(run, **options)[1].file).scores["idf1"]


def described_anew(run, **changes):
    YAML().dump(read_yaml(run / "recording.yaml").data | changes, run / "changed.yaml")
    return run / "changed.yaml"


def test_each_sensor_keeps_its_own_clock(passage):
    times = {one.name: [frame.time for frame in one.frames()] for one in open_recording(passage).sources()}
    assert times["a"] == pytest.approx(0.03 + np.arange(64) / 8)
    assert times["ankles"] == pytest.approx(np.arange(25) / 5)
    merged = [one.time for one in open_recording(passage).measurements()]
    assert merged == pytest.approx(sorted(time for own in times.values() for time in own))


def test_the_sensors_leave_the_crowd_as_it_is(passage):
    bare = simulate(PASSAGE, render=False, in_memory=True).folder
    with (bare / "truth/trajectories.csv").open("rb") as file:
        alone = pd.read_csv(file).drop(columns="visibility")
    assert alone.equals(pd.read_csv(passage / "truth/trajectories.csv").drop(columns="visibility"))


def test_all_sensors_are_fused_and_one_that_stops_is_reported(passage, caplog):
    with caplog.at_level(logging.WARNING):
        table, done = tracked(passage)
    assert done.stopped == {"ankles": pytest.approx(4.8)}
    assert "Sensor ankles stopped at 4.80 s" in caplog.text
    assert not table.duplicated(["frame", "id"]).any()
    assert table.time.to_numpy() == pytest.approx(table.frame / 10)
    fused = evaluate(passage, done.file).scores
    assert fused["idf1"] > 0.97
    assert fused["tracking_rate"] > 0.95
    assert fused["idf1"] > max(idf1(passage, sensor=name) for name in PASSAGE.sensors)


def test_a_person_keeps_one_id_across_an_overlap_and_a_blind_gap(passage):
    table, done = tracked(passage, sensor="a, b,c")
    assert set(table.sensor) == {"a", "b", "c"}
    assert (table.groupby("id").sensor.nunique() == 3).sum() >= 1
    scores = evaluate(passage / "truth/trajectories.csv", done.file).scores
    assert scores["id_switches"] == 0
    assert scores["idf1"] > 0.95
    with pytest.raises(InputError, match='no sensor "d"'):
        tracked(passage, sensor="a,d")


def test_a_camera_weighs_nobody_whom_it_cannot_see(passage, monkeypatch):
    distances, weigh = [], DepthModel.weigh

    def watched(model, view, tracks, dt):
        distances.extend(abs(one.position[0] - model.optics.camera.position[0]) for one in tracks)
        return weigh(model, view, tracks, dt)

    monkeypatch.setattr(DepthModel, "weigh", watched)
    tracked(passage)
    assert len(distances) > 100
    assert max(distances) < 2.6  # Half a view at the waist is 1.8 m, and people are up to 7.9 m away.


@settings(max_examples=4)
@given(st.permutations(list(PASSAGE.sensors)))
@pytest.mark.thorough
def test_the_order_of_the_sensors_changes_nothing(passage, order):
    sensors = read_yaml(passage / "recording.yaml").data["sensors"]
    usual, _ = tracked(described_anew(passage, frame_count=30))
    shuffled, _ = tracked(
        described_anew(passage, frame_count=30, sensors={name: sensors[name] for name in order})
    )
    assert len(usual) > 50
    assert usual.equals(shuffled)


@pytest.fixture(scope="module")
def uncut(passage):
    return {lag: tracked(passage, lag=lag)[0] for lag in (0, 1)}


@settings(max_examples=6)
@given(st.integers(15, 70), st.sampled_from([0, 1]))
def test_cutting_a_recording_short_changes_no_row_that_was_final(passage, uncut, count, lag):
    cut, _ = tracked(described_anew(passage, frame_count=count), lag=lag)
    final = f"frame < {count - 10 * lag}"
    assert len(cut.query(final)) > 0
    assert cut.query(final).equals(uncut[lag].query(final))


def test_online_tracking_finds_pose_and_background_in_the_past_alone(passage):
    camera = read_yaml(passage / "recording.yaml").data["sensors"]["b"]
    bare = {"site": None, "sensors": {"b": {key: value for key, value in camera.items() if key != "pose"}}}
    whole, cut = (tracked(described_anew(passage, **bare, frame_count=n), online=True)[0] for n in (80, 40))
    assert len(cut) > 20
    assert cut.equals(whole.query("frame < 40"))


@pytest.mark.thorough
def test_a_lag_is_nearly_as_good_as_the_whole_recording(passage):
    offline = idf1(passage)
    assert idf1(passage, lag=2) > offline - 0.01
    assert offline > idf1(passage, online=True) > 0.9
    with pytest.raises(InputError, match="--online"):
        tracked(passage, online=True, lag=2)
    with pytest.raises(InputError, match="--lag"):
        tracked(passage, lag=-1)


def test_pushing_the_measurements_gives_the_rows_of_the_command(passage, uncut):
    recording = open_recording(passage)
    sources = {source.name: source for source in recording.sources(causal=True)}
    live = LiveTracker(sources, recording.description.site, QUICK, lag=1, frame_rate=10)
    rows = pd.concat([*(live.push(one) for one in recording.measurements()), live.finish()])
    columns = ["frame", "id", "x", "y"]
    assert rows.query("frame < 70")[columns].to_numpy(float) == pytest.approx(
        uncut[1].query("frame < 70")[columns].to_numpy(), abs=1e-5
    )


@pytest.mark.thorough
def test_a_run_in_memory_gives_the_results_of_one_on_disk(passage, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run, on_disk = simulate(PASSAGE, in_memory=True).folder, tracked(passage)[1].file
    assert track(run, settings=QUICK).file.read_bytes() == on_disk.read_bytes()
    assert evaluate(run).scores == evaluate(passage, on_disk).scores
    assert not list(tmp_path.iterdir())
    page = report(run, "report.html").read_text(encoding="utf-8")
    assert all(f"<td>{name}</td>" in page for name in PASSAGE.sensors)
    assert page.count("Stopped early") == 1


def test_detectors_on_their_own_clocks_are_fused(tmp_path):
    rng, truth = np.random.default_rng(0), walkers_table(people=3, frames=100, rate=10)
    truth.assign(time=truth.time + 1.7e9).to_csv(tmp_path / "truth.csv", index=False)
    for name, rate, late, (low, high) in (("west", 7, 0.0, (-1, 7)), ("east", 12, 2.5, (5, 14))):
        seen = walkers_table(people=3, frames=10 * rate, rate=rate).query(f"{low} < x < {high}")
        seen = seen.assign(time=seen.time + 1.7e9 + late, x=seen.x + rng.normal(0, 0.05, len(seen)))
        seen[["time", "x", "y"]].to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "recording.yaml").write_text(
        "sensors:\n"
        "  west: {type: detections, detections: west.csv, area: [[-1, -2], [7, 8]]}\n"
        "  east: {type: detections, detections: east.csv, area: [[5, -2], [14, 8]], time_offset: -2.5}\n"
    )
    scores = evaluate(tmp_path / "truth.csv", track(tmp_path, settings=QUICK).file).scores
    assert scores["idf1"] > 0.99
    assert scores["rmse"] < 0.06
    assert "<td>east</td>" in report(tmp_path).read_text(encoding="utf-8")
