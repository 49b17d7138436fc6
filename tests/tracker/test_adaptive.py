from itertools import product

import numpy as np
import pandas as pd
import pytest

from eval import evaluate, report
from sim import InputError, load_scenario, read_trajectories, simulate
from sim.formats.tables import write_csv
from support import bare, walkers_table
from tracker import track, track_detections, tracker_settings
from tracker.adaptive.model_set import SHARES, USUAL_SHARES, ModelSet
from tracker.adaptive.modes import MotionModes


def adaptive(*changes, preset="default", particles=300):
    return tracker_settings(preset, motion="adaptive", particles=particles, overrides=changes)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    scenario = load_scenario("changing_modes", seed=1, duration=30)
    return simulate(scenario, tmp_path_factory.mktemp("modes") / "run", render=False).folder


def test_the_true_model_changes_where_and_when_the_scenario_says(run):
    truth = pd.read_csv(run / "truth/trajectories.csv")
    middle = truth[(truth.y.abs() < 0.5) & (truth.x.abs() < 4)]
    assert set(middle.model[middle.time <= 20]) == {"logit"}
    assert set(middle.model[middle.time > 20.7]) == {"constant-velocity"}


@pytest.mark.parametrize(
    ("preset", "noise", "least"), [("default", 0, 0.9), ("default", 0.02, 0.8), ("published", 0, 0.75)]
)
def test_the_true_model_is_named_from_positions_alone(run, preset, noise, least, tmp_path):
    write_csv(bare(read_trajectories(run / "truth/trajectories.csv"), noise).table, tmp_path / "paths.csv")
    done = track_detections(tmp_path / "paths.csv", settings=adaptive(preset=preset))
    scores = evaluate(run, done.file).scores
    assert scores["idf1"] == 1
    assert scores["model_accuracy"] > least


def test_each_persons_own_noise_is_learned_and_reported(tmp_path):
    table = walkers_table(people=2, frames=150, rate=1.5)
    steps = np.random.default_rng(0).normal(size=(150, 2, 2)) * np.array([0.2, 0.6])[:, None]
    table[["x", "y"]] += steps.cumsum(axis=0).reshape(-1, 2) - table[["x"]].to_numpy() * [1, 0]
    write_csv(table, tmp_path / "paths.csv")
    tracks = track_detections(tmp_path / "paths.csv", settings=adaptive()).file
    late = pd.read_csv(tracks).query("frame > 100")
    assert (late.model == "random-walk").mean() > 0.85
    assert late.groupby("id").noise_random_walk.mean().tolist() == pytest.approx([0.2, 0.6], rel=0.2)
    assert "Motion modes by location" in report(tracks).read_text(encoding="utf-8")


def test_a_change_is_a_fall_against_both_earlier_steps_and_then_the_best_model_wins():
    settings = adaptive("adaptive.elsewhere=logit", preset="published")
    modes, even = (
        MotionModes(ModelSet(settings, None), np.zeros(2), 9, np.random.default_rng(0)),
        np.full(9, 1 / 9),
    )
    changes = []
    for level in (0, -1, -1.2, -1.3, -1.7):
        modes.advance(np.arange(9), 0.1)
        modes.judge(even, level)
        changes.append(modes.summary[len(SHARES)])
    assert (changes, modes.model) == ([0, 0, 0, 0, 1], "logit")
    modes.advance(np.arange(9), 0.1)
    kept = modes.judge(np.where(modes.models == 0, 2, 1) / 12, 0)
    assert modes.model == "random-walk"
    assert kept == pytest.approx((modes.models == 0) / 3)


def test_smoothing_equals_the_sum_over_all_sequences_of_models():
    model_set, assessment = ModelSet(adaptive(), None), np.random.default_rng(0).random((4, 3))
    probability = model_set.switch_probability(1.0)
    moves, running = (1 - probability) * np.eye(3) + probability * USUAL_SHARES, [USUAL_SHARES]
    for seen in assessment:
        running.append((odds := running[-1] @ moves * seen) / odds.sum())
    exact = np.zeros((4, 3))
    for models in map(np.array, product(range(3), repeat=4)):
        exact[range(4), models] += (
            USUAL_SHARES[models[0]]
            * assessment[range(4), models].prod()
            * moves[models[:-1], models[1:]].prod()
        )
    assert model_set.smoothed(np.arange(4.0), np.array(running[1:])) == pytest.approx(exact / exact[0].sum())


def test_zones_set_the_first_model():
    site = load_scenario("changing_modes").site
    model_set = ModelSet(adaptive("adaptive.zones.browsing=random-walk", "adaptive.elsewhere=logit"), site)
    first = [
        MotionModes(model_set, np.array(position), 9, np.random.default_rng(0)).model
        for position in ([4, 4], [0, 0])
    ]
    assert first == ["random-walk", "logit"]
    with pytest.raises(InputError, match="browsing"):
        ModelSet(adaptive("adaptive.zones.browsnig=logit"), site).check_zones()


@pytest.mark.thorough
def test_on_images_it_tracks_as_well_as_a_fixed_model(gate_run, tmp_path):
    done = track(gate_run, tmp_path / "tracks.csv", settings=adaptive(particles=1000))
    assert evaluate(gate_run, done.file).scores["idf1"] > evaluate(gate_run).scores["idf1"] - 0.03
    assert pd.read_csv(done.file)[list(SHARES)].sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-4)
    assert done.model_shares["constant-velocity"] > 0.5


def test_detections_without_ids_are_still_tracked(tmp_path):
    write_csv(walkers_table().drop(columns="id"), tmp_path / "seen.csv")
    assert track_detections(tmp_path / "seen.csv", settings=adaptive()).people == 3
