import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from recordings import real_paths
from sim import InputError, Trajectories, load_scenario, read_trajectories, simulate
from sim.dynamics import Logit, LogitExtended
from sim.world.walls import Walls
from support import bare, cli, real_data, walkers_table
from tracker import fit, track, tracker_settings
from tracker.estimation.knots import knots_of
from tracker.estimation.steps import choices_on

# Not the published values.
TRUTH = {
    "beta_acc": -9.0,
    "lambda_acc": 1.0,
    "beta_accd": 2.2,
    "beta_dir": -0.035,
    "beta_flow": 2.5,
    "lambda_flow": 0.8,
}


def hall(folder, dynamics, duration=100, *changes):
    scenario = load_scenario(
        "twin_logit", duration=duration, overrides=[f"crowd.dynamics={json.dumps(dynamics)}", *changes]
    )
    return simulate(scenario, folder / "run", render=False).folder / "truth/trajectories.csv"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return hall(tmp_path_factory.mktemp("hall"), {"model": "logit", "parameters": TRUTH})


@pytest.fixture(scope="module")
def paths(file):
    return read_trajectories(file)


def errors(found, truth=TRUTH):
    """In standard errors."""
    return np.array(
        [
            (found.parameters[name].estimate - value) / found.parameters[name].se
            for name, value in truth.items()
        ]
    )


def test_the_logit_is_recovered_from_exact_paths(paths):
    found = fit(paths, "logit", folds=2)
    assert np.abs(errors(found)).max() < 3
    assert found.parameters["beta_dir"].se < 0.002
    assert found.figures["log_loss"] == pytest.approx(-found.log_likelihood / found.steps, rel=0.01)
    assert found.figures["log_loss"] < found.figures["log_loss_shares"]
    _, observed, predicted = zip(*found.choices, strict=True)
    assert sum(observed) == found.steps
    assert predicted == pytest.approx(observed, rel=0.15, abs=25)


def test_the_frame_rate_and_the_order_of_rows_change_nothing(tmp_path):
    files = [hall(tmp_path / str(rate), "logit", 20.1, f"frame_rate={rate}") for rate in (7.5, 10)]
    pd.read_csv(files[1]).sample(frac=1, random_state=0).to_csv(files[1], index=False)
    one, other = (fit(file, "logit", fix=["lambda_*"]) for file in files)
    assert one.steps == other.steps
    assert one.dynamics.parameters == pytest.approx(other.dynamics.parameters, abs=1e-3)


def test_the_choice_sets_survive_a_spreadsheet(file, tmp_path):
    table = pd.read_csv(file).query("frame < 100")
    table.to_csv(tmp_path / "clean.csv", index=False)
    table.rename(columns=lambda name: name.replace("_", " ").title()).to_csv(
        tmp_path / "saved.csv", index=False, sep=";", decimal=","
    )
    clean, saved = (fit(tmp_path / name, "logit", fix=["lambda_*"]) for name in ("clean.csv", "saved.csv"))
    assert saved.log_likelihood == pytest.approx(clean.log_likelihood)


@pytest.mark.thorough
def test_noise_biases_the_plain_fit_and_the_correction_removes_the_bias(paths):
    noisy = bare(paths, 0.04)
    noisy = replace(noisy, table=noisy.table.query("time < 50"))
    plain, corrected = (fit(noisy, "logit", method=method) for method in ("exact", "corrected"))
    assert abs(errors(plain)[list(TRUTH).index("beta_dir")]) > 7
    assert np.abs(errors(corrected)).max() < 3.5
    assert corrected.parameters["beta_dir"].se > fit(paths, "logit").parameters["beta_dir"].se
    assert corrected.figures["position_noise"] == pytest.approx(0.04, rel=0.05)
    assert corrected.figures["collision_distance"] == pytest.approx(0.42, abs=0.015)


def test_the_collision_distance_is_the_crowds_whatever_that_is(tmp_path, monkeypatch):
    monkeypatch.setattr("sim.crowd.state.ROOM", 0.55)
    found = fit(bare(read_trajectories(hall(tmp_path, "logit", 20))), "logit", method="corrected")
    assert found.figures["collision_distance"] == pytest.approx(0.55, abs=0.01)


def test_the_defaults_do_not_steer_the_estimates(paths, tmp_path):
    (tmp_path / "far.yaml").write_text(
        "model: logit\nparameters: {beta_flow: 9, lambda_avoid_v: -0.3, lambda_l: 2}"
    )
    usual, other = (fit(paths, model).dynamics.parameters for model in ("logit", str(tmp_path / "far.yaml")))
    assert other == pytest.approx(usual)


def test_a_weight_allows_for_its_exponents(paths):
    free, held = (fit(paths, "logit", fix=fix).parameters for fix in ((), ["lambda_*"]))
    assert free["beta_flow"].se > 1.4 * held["beta_flow"].se
    assert held["beta_leader_dv"].identified
    assert free["beta_leader_dv"].estimate is None
    assert "too weak" in free["beta_leader_dv"].note


@pytest.mark.parametrize(
    ("model", "names"),
    [
        ("logit-extended", ["beta_route", "beta_preferred", "beta_space", "beta_swerve", "beta_haste"]),
        ("cross-nested", ["beta_goal_angle", "beta_central", "beta_acc_low", "rho_collider"]),
    ],
)
@pytest.mark.thorough
def test_models_with_a_goal_are_recovered(model, names, tmp_path):
    file = hall(tmp_path, model, 60)
    truth = load_scenario(file.with_name("scenario.yaml")).crowd.dynamics.parameters
    assert np.abs(errors(fit(file, model), {name: truth[name] for name in names})).max() < 3


@pytest.mark.parametrize(("model", "momentum"), [("random-walk", 0), ("constant-velocity", 1)])
def test_gaussian_noise_is_recovered_with_and_without_noise_in_the_positions(model, momentum):
    steps = np.random.default_rng(0).normal(0, 0.12, (60, 50, 2))
    table = walkers_table(people=50, frames=60, rate=1.5)
    table[["x", "y"]] = (steps.cumsum(axis=0) if momentum else steps).cumsum(axis=0).reshape(-1, 2)
    exact, noisy = Trajectories(table, 1.5), bare(Trajectories(table, 1.5), 0.05)
    found = fit(exact, model, folds=3)
    assert abs(errors(found, {"noise": 0.12})) < 3
    assert found.figures["log_loss"] == pytest.approx(np.log(2 * np.pi * np.e * 0.12**2), abs=0.06)
    assert errors(fit(noisy, model, method="exact"), {"noise": 0.12}) > 8
    assert abs(errors(fit(noisy, model), {"noise": 0.12})) < 3


def test_what_the_data_cannot_tell_has_no_number(paths):
    alone = bare(paths)
    alone.table["x"] += 100 * alone.table["id"]
    found = fit(alone, "logit")
    assert {name for name, one in found.parameters.items() if one.identified} == {
        "beta_acc",
        "lambda_acc",
        "beta_accd",
        "beta_dir",
    }
    assert found.summary()["parameters"]["beta_flow"]["estimate"] is None
    assert "no step in the data" in found.parameters["beta_flow"].note
    # At one speed, the constant for speeding up and the weight of the speed are one and the same.
    steady = fit(Trajectories(walkers_table(people=9, frames=99), 5.0), "logit")
    assert [name for name, one in steady.parameters.items() if one.identified] == []


def test_a_situation_depends_on_the_past_alone(paths):
    whole, model = bare(paths), LogitExtended()
    cut = replace(whole, table=whole.table[whole.table["time"] <= 6].copy())
    changed = replace(cut, table=cut.table.assign(x=cut.table["x"] + 0.2 * (cut.table["time"] > 5.4)))
    one, other = (choices_on(knots_of(own, model.step), model, Walls()) for own in (cut, changed))
    assert (one.chosen != other.chosen).any()
    before, after = (model.log_probabilities(own.situations, model.coefficients()) for own in (one, other))
    assert before == pytest.approx(after, abs=1e-3)


@pytest.mark.parametrize(("name", "gain"), [("ETH", 0.05), ("Jülich corridor", 0.10)])
@pytest.mark.thorough
def test_the_extended_logit_beats_the_shares_on_real_people_it_has_not_seen(name, gain):
    real_data("eth")
    figures = fit(real_paths(name), "logit-extended", method="exact", folds=5).figures
    assert figures["log_loss"] < (1 - gain) * figures["log_loss_shares"]


def test_a_fitted_model_drives_a_scenario_and_the_tracker(file, tmp_path):
    done = cli(
        "fit",
        file,
        "--model",
        "logit",
        "--fix",
        "lambda_*",
        "--fix",
        "beta_int=-0.5",
        "-o",
        "mine.yaml",
        "--json",
        cwd=tmp_path,
    )
    printed = json.loads(done.stdout)["parameters"]
    (tmp_path / "site.yaml").write_text("extends: corridor\ncrowd: {dynamics: mine.yaml}\n")
    dynamics = load_scenario(
        tmp_path / "site.yaml", overrides=["crowd.dynamics.parameters.beta_flow=1"]
    ).crowd.dynamics
    assert dynamics.model == "logit"
    assert dynamics.parameters == {
        **Logit().model_dump(),
        **{name: one["estimate"] for name, one in printed.items()},
        "beta_flow": 1,
    }
    assert printed["beta_int"]["estimate"] == -0.5
    settings = tracker_settings(motion=str(tmp_path / "mine.yaml"))
    assert (settings.motion, settings.motion_parameters["beta_dir"]) == (
        "logit",
        printed["beta_dir"]["estimate"],
    )
    with pytest.raises(InputError, match="--force"):
        fit(file, "logit", output=tmp_path / "mine.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version: 2\nmodel: logit", "newer than"),
        ("model: logot", r"m.yaml:1: model: .* Did you mean"),
        ("model: logit\nparameters:\n  beta_dri: 1", r"m.yaml:3: .*beta_dir"),
        ("model: os:getcwd", "no motion model"),
    ],
)
def test_a_bad_model_file_is_refused_with_its_line(text, message, tmp_path):
    (tmp_path / "m.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        tracker_settings(motion=str(tmp_path / "m.yaml"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "particle"}, "not for this model"),
        ({"folds": 1}, "out of range"),
        ({"folds": 50}, "as many people"),
        ({"folds": 2, "offline": True}, "past alone"),
        ({"fix": ["beta_dri"]}, "beta_dir"),
        ({"fix": ["step=0"]}, "--fix step=0"),
    ],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(Trajectories(walkers_table(frames=99), 5.0), "logit", **options)


@pytest.mark.parametrize("frames", [0, 1, 9])
@pytest.mark.parametrize(
    ("model", "method"),
    [("logit", "exact"), ("logit", "corrected"), ("random-walk", "exact"), ("floor-field", "particle")],
)
def test_too_few_steps_are_refused(model, method, frames):
    with pytest.raises(InputError, match="a fit needs"):
        fit(Trajectories(walkers_table(frames=frames), 5.0), model, method=method)


@pytest.mark.thorough
def test_the_default_method_allows_for_the_noise_that_the_paths_have(paths):
    assert fit(paths, "logit").method == "exact"
    found = fit(bare(paths, 0.03), "logit", fix=["lambda_*"])
    assert found.method == "corrected"
    assert np.abs(errors(found, {"beta_dir": TRUTH["beta_dir"]})) < 3


def test_a_saved_model_has_the_default_of_whatever_was_not_identified(paths, tmp_path):
    few = replace(paths, table=paths.table[paths.table.id < 12])
    found = fit(few, "logit", output=tmp_path / "mine.yaml")
    saved = tracker_settings(motion=str(tmp_path / "mine.yaml")).motion_parameters
    vague = [name for name, one in found.parameters.items() if not one.identified]
    assert any(found.dynamics.parameters[name] != getattr(Logit(), name) for name in vague)
    assert [saved[name] for name in vague] == [getattr(Logit(), name) for name in vague]


@pytest.mark.thorough
def test_the_default_fit_of_a_trackers_paths_covers_the_truth(tmp_path):
    sensors = ["sensors.stereo=null", "sensors.eye={type: detections, noise: 0.04}"]
    scenario = load_scenario("twin_logit", duration=45, overrides=sensors)
    run = simulate(scenario, tmp_path / "run").folder
    found = fit(track(run).file, "logit", site=scenario.site, fix=["lambda_*"])
    assert found.figures["position_noise"] == pytest.approx(0.04, rel=0.05)
    for name in ("beta_dir", "beta_accd", "beta_acc", "beta_flow"):
        low, high = found.parameters[name].interval
        assert low < getattr(Logit(), name) < high, name


def test_a_queue_does_not_say_how_people_like_to_walk(tmp_path):
    found = fit(real_data("juelich/040_c_56_h-.txt"), "logit-extended", method="exact")
    assert found.left_out["queuing"] > 5 * found.steps
    assert not found.parameters["beta_slow"].identified
