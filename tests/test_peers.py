"""Against the field's own tools, which run in an environment of their own: see `make peers`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from eval import evaluate, export
from sim import convert, load_scenario, read_trajectories, simulate
from sim.dynamics import Logit
from sim.dynamics.logit_utility import utilities
from sim.world.walls import Walls
from support import peer, walkers_table
from tracker import fit
from tracker.estimation.steps import observed_choices

MEASURES = ("hota", "idf1", "mota", "id_switches", "detection_accuracy", "association_accuracy")


def ours(*files):
    scores = evaluate(*files).scores
    return pytest.approx({name: scores[name] for name in MEASURES}, abs=1e-9)


def messy_case(seed):
    """A tight crowd with gaps, empty frames, restarts, swaps and ghosts."""
    rng, truth = np.random.default_rng(seed), walkers_table(people=7, frames=40)
    truth[["x", "y"]] = (rng.uniform(0, 2.5, (7, 2)) + rng.normal(0, 0.1, (40, 7, 2)).cumsum(axis=0)).reshape(
        -1, 2
    )
    tracks = pd.concat([truth, truth.sample(30, random_state=seed).assign(id=lambda rows: rows.id + 50)])
    tracks[["x", "y"]] += rng.normal(0, rng.uniform(0.05, 0.3), (len(tracks), 2))
    for start in rng.integers(0, 40, 4):
        renamed = dict(zip(range(1, 10), rng.permutation(9) + 1, strict=True))
        tracks["id"] = tracks.id.where(tracks.frame < start, tracks.id.replace(renamed))
    return [
        rows[(rng.random(len(rows)) < 0.8) & ~rows.frame.isin(rng.integers(0, 40, 3))]
        for rows in (truth, tracks)
    ]


def test_floor_scores_equal_trackevals_on_random_cases_and_a_rendered_run(gate_run, tmp_path):
    pairs = [(gate_run / "truth/trajectories.csv", gate_run / "tracks.csv")]
    for seed in range(25):
        pairs.append((tmp_path / f"truth-{seed}.csv", tmp_path / f"tracks-{seed}.csv"))
        for table, file in zip(messy_case(seed), pairs[-1], strict=True):
            table.to_csv(file, index=False)
    assert peer("floor_scores", *(file for pair in pairs for file in pair)) == [ours(*pair) for pair in pairs]


def test_trackeval_takes_an_exported_run_as_it_is(gate_run, tmp_path):
    sequence = export(gate_run, tmp_path / "gate-3")
    assert peer("sequence_scores", sequence) == ours(
        gate_run, sequence / "trackers/crowdtwin/data/gate-3.txt"
    )


@pytest.mark.parametrize(
    ("name", "mota", "idf1"), [("TUD-Campus", 0.526462, 0.557659), ("TUD-Stadtmitte", 0.564014, 0.644619)]
)
def test_the_sequences_of_motmetrics_get_their_known_scores(name, mota, idf1):
    folder = Path(peer("motmetrics_data")) / name
    scores = evaluate(folder / "gt.txt", folder / "test.txt").scores
    assert (scores["mota"], scores["idf1"]) == pytest.approx((mota, idf1), abs=1e-6)


def test_pedpy_loads_what_we_write(tmp_path):
    table = walkers_table()
    table.to_csv(tmp_path / "paths.csv", index=False)
    files = [convert(tmp_path / "paths.csv", tmp_path / name).file for name in ("paths.txt", "paths.sqlite")]
    loaded = peer("pedpy_loads", *files)
    assert loaded.pop("area_holds_them")
    for one in loaded.values():
        assert one == {"rate": 5, "rows": table[["frame", "id", "x", "y"]].to_numpy().tolist()}


def test_we_load_what_jupedsim_writes_and_it_loads_ours(tmp_path):
    ends = peer("jupedsim_writes", tmp_path / "theirs.sqlite")
    trajectories = read_trajectories(tmp_path / "theirs.sqlite")
    assert (trajectories.frame_rate, trajectories.median_speed()) == pytest.approx((25, 1.2), abs=0.02)
    assert trajectories.table[["x", "y"]].tail(2).to_numpy() == pytest.approx(np.array(ends), abs=0.06)
    convert(tmp_path / "theirs.sqlite", tmp_path / "ours.sqlite")
    assert peer("jupedsim_reads", tmp_path / "ours.sqlite") == peer(
        "jupedsim_reads", tmp_path / "theirs.sqlite"
    )


def test_with_the_exponents_fixed_the_logit_agrees_with_xlogit(tmp_path):
    run = simulate(load_scenario("twin_logit", duration=40), tmp_path / "run", render=False).folder
    paths, model = read_trajectories(run / "truth/trajectories.csv"), Logit()
    choices, names = observed_choices(paths, model, Walls()), np.array(model.coefficient_names())
    weights = [term[0] for term in model.terms]
    # A weight's column is the utility with that weight at 1 and the others at 0.
    settings = {
        name: np.where(np.isin(names, weights), names == name, model.coefficients()) for name in weights
    }
    table = pd.DataFrame(
        {name: utilities(choices.situations.features, own)[0].ravel() for name, own in settings.items()}
    )
    table["step"], table["alternative"] = np.divmod(table.index, 15)
    table["chosen"] = (table.alternative == choices.chosen.repeat(15)).astype(int)
    table.assign(open=np.isfinite(choices.situations.log_open).ravel().astype(int)).to_csv(
        tmp_path / "long.csv", index=False
    )
    estimates, errors, log_likelihood = peer("xlogit_fit", tmp_path / "long.csv")
    found = fit(paths, "logit", fix=["lambda_*"])
    assert found.log_likelihood == pytest.approx(log_likelihood, abs=1e-3)
    assert [found.parameters[name].estimate for name in weights] == pytest.approx(
        estimates, rel=1e-3, abs=1e-4
    )
    assert [found.parameters[name].se for name in weights] == pytest.approx(errors, rel=1e-2)
