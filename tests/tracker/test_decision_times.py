"""People who decide at their own times, and a fit that finds those times."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sim import Trajectories, load_scenario, read_trajectories, simulate
from support import bare
from tracker import fit
from tracker.estimation.phases import phases_of
from tracker.estimation.samples import Samples

STEP = 2 / 3


def broken_lines(phases, noise, rate=10):
    rng, times, parts = np.random.default_rng(0), np.arange(20 * rate) / rate, []
    for person, phase in enumerate(phases):
        corners = np.cumsum(0.8 * np.exp(1j * np.cumsum(rng.normal(0, 0.4, 33))))
        path = np.interp(times, phase + STEP * np.arange(-1, 32), corners)
        x, y = np.array([path.real, path.imag]) + rng.normal(0, noise, (2, len(times)))
        parts.append(
            pd.DataFrame({"frame": np.arange(len(times)), "time": times, "id": person, "x": x, "y": y})
        )
    return Trajectories(pd.concat(parts, ignore_index=True), float(rate))


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 0.001), (0.02, 0.05)])
@pytest.mark.parametrize("is_shared", [True, False])
def test_phases_are_found(is_shared, noise, tolerance):
    true = np.full(12, 0.217) if is_shared else np.random.default_rng(1).uniform(0, STEP, 12)
    found = phases_of(Samples.of(broken_lines(true, noise), STEP))
    assert found.is_shared == is_shared
    assert np.abs((found.values - true + STEP / 2) % STEP - STEP / 2).max() < tolerance
    assert found.noise == pytest.approx(noise, abs=0.001)


def test_smooth_paths_get_no_phase_from_where_they_happen_to_bend():
    paths, rng = broken_lines(np.zeros(12), 0), np.random.default_rng(2)
    paths.table[["x", "y"]] = rng.normal(0, 0.01, (12, 200, 2)).cumsum(axis=1).cumsum(axis=1).reshape(-1, 2)
    assert not phases_of(Samples.of(paths, STEP)).values.any()


@pytest.fixture(scope="module", params=[True, False])
def crowd(request, tmp_path_factory):
    changes = [f"crowd.own_clocks={request.param}", "crowd.warm_up=10"]
    run = simulate(
        load_scenario("twin_logit", duration=30, overrides=changes),
        tmp_path_factory.mktemp("hall") / "run",
        render=False,
    )
    return read_trajectories(run.folder / "truth/trajectories.csv"), request.param


def test_on_their_own_clocks_people_turn_in_every_frame_and_never_overlap(crowd):
    paths, own_clocks = crowd
    table = paths.table.sort_values(["id", "frame"])
    turns = table[table.groupby("id")["heading"].diff().abs() > 0.01]
    assert turns["frame"].mod(5).value_counts(normalize=True).max() == pytest.approx(
        0.2 if own_clocks else 1, abs=0.1
    )
    pairs = table.merge(table, on="frame").query("id_x < id_y")
    assert np.hypot(pairs.x_x - pairs.x_y, pairs.y_x - pairs.y_y).min() > 0.31


@pytest.mark.parametrize(("is_bare", "method"), [(False, "exact"), (True, "exact"), (True, "corrected")])
def test_where_the_recording_starts_changes_no_estimate(crowd, is_bare, method):
    paths = bare(crowd[0]) if is_bare else crowd[0]
    later = paths.table.query("frame >= 2").eval("frame = frame - 2").eval("time = time - 2 / 7.5")
    whole, cut = (
        fit(own, "logit", method=method, fix=["lambda_*"]) for own in (paths, replace(paths, table=later))
    )
    for name in ("beta_dir", "beta_flow", "beta_acc", "beta_accd"):
        one = whole.parameters[name]
        assert cut.parameters[name].estimate == pytest.approx(one.estimate, abs=one.se / 2)
    if method == "corrected" or not is_bare:  # Otherwise closed steps look unwanted.
        assert whole.parameters["beta_dir"].estimate == pytest.approx(-0.02, abs=0.004)
    assert whole.figures.get("shared_clock", not crowd[1]) == (not crowd[1])
