import numpy as np
import pandas as pd
import pytest

from eval import evaluate
from sim import InputError, Measurement, ReadOptions, load_site
from sim.dynamics import FloorField
from support import cli, walkers_table
from tracker import DetectionSensor, LiveTracker, track, track_detections, tracker_settings
from tracker.core.appearance import Appearance
from tracker.core.initiator import Initiator
from tracker.core.prediction import Predictor
from tracker.core.sensor_model import Birth, Setup
from tracker.core.trail import TrackedTrail


@pytest.mark.parametrize("rate", [4, 25])
def test_crossing_walkers_are_kept_apart_through_misses_and_clutter(rate, tmp_path):
    rng, truth = np.random.default_rng(0), walkers_table(people=6, frames=10 * rate, rate=rate)
    truth.loc[truth.id > 3, ["x", "y"]] = truth.loc[truth.id > 3].eval("x = 12.5 - x\ny = y - 8.4")[
        ["x", "y"]
    ]
    truth.to_csv(tmp_path / "truth.csv", index=False)
    seen = truth[(rng.random(len(truth)) < 0.85) & (truth.frame != 7)]
    clutter = truth.sample(frac=0.1, random_state=0).assign(
        x=lambda rows: rng.uniform(0, 12, len(rows)), y=lambda rows: rng.uniform(-2, 8, len(rows))
    )
    detections = pd.concat([seen, clutter])[["frame", "x", "y"]]
    detections[["x", "y"]] += rng.normal(0, 0.1, (len(detections), 2))
    outputs = []
    for order in (0, 1):
        detections.sample(frac=1, random_state=order).to_csv(tmp_path / "seen.csv", index=False)
        outputs.append(
            track_detections(tmp_path / "seen.csv", tmp_path / f"{order}.csv", ReadOptions(fps=rate)).file
        )
    assert outputs[0].read_bytes() == outputs[1].read_bytes()
    scores = evaluate(tmp_path / "truth.csv", outputs[0]).scores
    assert scores["idf1"] > 0.95
    assert scores["rmse"] < 0.12  # The detections' own error is 0.14.


@pytest.mark.thorough
def test_saved_detections_can_be_tracked_and_do_not_change_the_tracks(gate_run, tmp_path):
    track(gate_run, tmp_path / "tracks.csv", detections=tmp_path / "seen.csv")
    assert (tmp_path / "tracks.csv").read_bytes() == (gate_run / "tracks.csv").read_bytes()
    raw = evaluate(gate_run, tmp_path / "seen.csv").scores
    assert raw["misses"] + raw["false_positives"] < 0.25 * raw["person_frames"]
    done = cli("track", tmp_path / "seen.csv", "-o", tmp_path / "points.csv")
    assert done.returncode == 0, done.stderr
    settings = tracker_settings(motion="logit-extended")
    track_detections(
        tmp_path / "seen.csv", tmp_path / "routed.csv", settings=settings, site=load_site(gate_run)
    )
    for name in ("points.csv", "routed.csv"):
        assert evaluate(gate_run, tmp_path / name).scores["idf1"] > 0.75


def test_a_floor_fields_particles_follow_the_trail_that_the_tracks_have_laid():
    def drift(trail):
        changes = [
            f"motion_parameters={{a: 0, trail: {trail}, diffusion: 0}}",
            "drift={position: 0, velocity: 0, manoeuvres: 0}",
        ]
        settings, rng = tracker_settings(motion="floor-field", overrides=changes), np.random.default_rng(0)
        predictor = Predictor(settings, load_site("room"), rng)
        initiator = Initiator(Setup(settings, None, None, Appearance(1.0), rng), predictor.terrain, None)
        (passer,) = initiator.tracks([Birth(np.array([5.0, 5.0]), 0.01)], 0.0)
        predictor.predict([passer], 0.3, [passer])
        (other,) = initiator.tracks([Birth(np.array([5.0, 5.4]), 0.01)], 0.3)
        passer.estimate[:2] = 9.0
        other.steps = 1
        predictor.predict([passer, other], 0.6, [passer, other])
        return other.position[1] - 5.4

    assert abs(drift(0)) < 0.04
    assert drift(8) < -0.3


def test_too_many_particles_in_all_are_refused_before_they_are_made():
    live = LiveTracker({"eye": DetectionSensor()}, settings=tracker_settings(particles=100_000))
    with pytest.raises(InputError, match="5,000 people at once"):
        live.push(Measurement("eye", 0.0, np.arange(10_000.0).reshape(-1, 2)))


def test_a_trail_fades_while_nobody_is_tracked():
    model, position = FloorField(trail=1), np.array([[3.0, 3.0]])
    tracked = TrackedTrail(model, load_site("room"))
    tracked.lay([], 0.0)
    model.mark(tracked.trail, position, position + 1)
    fresh = tracked.trail._strength.sum()
    tracked.lay([], 3 * model.step)
    assert tracked.trail._strength.sum() == pytest.approx(fresh * (1 - model.decay) ** 3)


def test_a_height_is_given_only_where_one_was_measured(tmp_path):
    seen = walkers_table(people=2, frames=30)
    seen["height"] = np.where((seen.id == 1) & (seen.frame % 2 == 1), 1.9, np.nan)
    seen.to_csv(tmp_path / "seen.csv", index=False)
    heights = pd.read_csv(track_detections(tmp_path / "seen.csv").file).groupby("id").height.mean()
    assert heights.fillna(0).sort_values().tolist() == pytest.approx([0, 1.9])


def test_a_detections_own_covariance_decides_how_far_it_is_believed(tmp_path):
    seen = walkers_table(people=1, frames=40).drop(columns="id")
    is_vague = seen.frame % 2 == 1
    seen = seen.assign(
        y=seen.y + 0.6 * is_vague, sigma_x=0.05, sigma_y=np.where(is_vague, 1.5, 0.05), cov_xy=0.0
    )
    seen.to_csv(tmp_path / "seen.csv", index=False)
    table = pd.read_csv(track_detections(tmp_path / "seen.csv").file)
    assert table.id.nunique() == 1
    assert table.y.to_numpy() == pytest.approx(-0.5, abs=0.08)
