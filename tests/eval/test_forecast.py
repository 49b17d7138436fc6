"""Forecasts: what they learn, that they use only the past, and how they are scored."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

from eval import evaluate, forecast
from sim import InputError, Measurement, ReadOptions, Trajectories, read_trajectories
from sim.formats.forecasts import read_forecasts
from sim.world import Site
from support import cli, peer, real_data, walkers_table
from tracker import DetectionSensor, LiveTracker

STEP = 0.4


def round_a_corner(people, first=0, seed=0):
    """They walk east for 8 m. Those on the north side then turn north, and the others south."""
    rng, paths = np.random.default_rng(seed), []
    for person in range(first, first + people):
        side, gone = rng.choice([-1, 1]), rng.normal(1.3, 0.1) * STEP * np.arange(32)
        x, y = np.minimum(gone, 8), side * (1 + np.maximum(gone - 8, 0))
        noise, frames = rng.normal(0, 0.02, (2, 32)), 5 * person + np.arange(32)
        rows = {"frame": frames, "time": frames * STEP, "id": person, "x": x + noise[0], "y": y + noise[1]}
        paths.append(pd.DataFrame(rows))
    return pd.concat(paths).sort_values(["frame", "id"])


def saved(table, file):
    table.to_csv(file, index=False)
    return file


@pytest.fixture(scope="module")
def corner(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corner")
    history, now = (
        saved(round_a_corner(60), folder / "before.csv"),
        saved(round_a_corner(12, 100, 1), folder / "now.csv"),
    )
    return history, now, forecast(now, folder / "ahead.csv", history=history, every=2)


def test_a_turn_is_learned_from_the_history_and_the_exit_is_named(corner, tmp_path):
    _, now, done = corner
    line = forecast(now, tmp_path / "line.csv", every=2, motion="constant-velocity")
    assert evaluate(now, done.file).scores["fde"] < 0.3 * evaluate(now, line.file).scores["fde"]
    assert list(pd.read_csv(done.file)) == ["id", "origin", "time", "x", "y", "sample"]
    exits, sides = pd.read_csv(done.exits), np.sign(pd.read_csv(now).groupby("id").y.last())
    assert exits.groupby(["id", "origin"]).probability.sum().to_numpy() == pytest.approx(1, abs=1e-4)
    likeliest = exits.loc[exits.groupby(["id", "origin"]).probability.idxmax()]
    assert (likeliest.y * likeliest.id.map(sides) > 4).mean() > 0.9
    assert done.picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("motion", [None, "logit-extended"])
def test_later_rows_change_no_forecast(tmp_path, motion):
    table = round_a_corner(24)
    whole, cut = (
        pd.read_csv(
            forecast(saved(rows, tmp_path / name), tmp_path / f"out-{name}", every=6, motion=motion).file
        )
        for name, rows in (("whole.csv", table), ("cut.csv", table[table.time < 40]))
    )
    assert cut.origin.nunique() > 4
    pd.testing.assert_frame_equal(whole[whole.origin < 40], cut, atol=2e-3)


def test_with_nothing_to_learn_from_a_walker_goes_straight_on_at_the_files_own_step(tmp_path):
    table = walkers_table(people=2, frames=20, rate=5).assign(time=lambda rows: rows.time + 1.7e9)
    lone = table.tail(1).assign(id=2**60, y=9.0)
    done = forecast(
        saved(pd.concat([table, lone]), tmp_path / "a.csv"), tmp_path / "b.csv", horizon=2, samples=7
    )
    rows = pd.read_csv(done.file)
    assert set(rows["sample"]) == set(range(8))
    best = rows[(rows["sample"] == 0) & (rows.id == 1)]
    assert (best.time - best.origin).to_numpy() == pytest.approx(0.2 * np.arange(1, 11), abs=1e-5)
    assert best.x.to_numpy() == pytest.approx(1.25 * (best.time - 1.7e9), abs=1e-3)
    spreads = rows.groupby(["id", "sample"]).x.last().groupby("id").std()
    assert spreads[2**60] > 3 * spreads[1] > 0


def test_a_site_leads_round_a_wall_and_no_draw_passes_through_it(tmp_path):
    walls = [{"path": [[7, -3], [7, 0.6]]}]
    site = Site(walkable=[[-2, -3], [14, 5]], walls=walls, zones={"=out": [[12, -1], [14, 1]]})
    done = forecast(saved(walkers_table(people=1), tmp_path / "a.csv"), tmp_path / "b.csv", site=site)
    rows = pd.read_csv(done.file)
    lines = [shapely.LineString(own[["x", "y"]]) for _, own in rows.groupby("sample")]
    assert not shapely.intersects(lines, site.solid_floor()).any()
    assert lines[0].coords[-1][0] > 8
    assert "'=out" in done.exits.read_text()


def test_scores_have_their_closed_forms_and_fair_draws_cover_nine_in_ten(tmp_path):
    rng, truth = np.random.default_rng(0), walkers_table(people=1500, frames=3)
    ahead = truth[truth.frame > 0].assign(origin=0.0)
    draws = pd.concat(ahead.assign(sample=sample) for sample in range(1, 11))
    draws[["x", "y"]] += 0.1 * (rng.normal(size=(len(draws), 2)) + rng.normal(size=(1500, 2))[draws.id - 1])
    best = ahead.assign(sample=0, y=ahead.y + 0.3 * ahead.frame)
    beyond = best.head(1).assign(origin=0.4, time=0.6)
    file = saved(pd.concat([best, draws, beyond]), tmp_path / "forecast.csv")
    scores = evaluate(saved(truth, tmp_path / "truth.csv"), file).scores
    assert (scores["forecasts"], scores["incomplete_forecasts"], scores["samples"]) == (1500, 1, 10)
    assert (scores["ade"], scores["fde"]) == pytest.approx((0.45, 0.6))
    assert scores["coverage_90"] == pytest.approx(0.9, abs=0.025)
    with pytest.raises(InputError, match="same ids"):
        evaluate(saved(truth.assign(id=1501 - truth.id), tmp_path / "others.csv"), file)


def test_scores_agree_with_trajnet(corner):
    _, now, done = corner
    theirs, ours = peer("trajnet_scores", now, done.file), evaluate(now, done.file).scores
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, abs=1e-5)


def test_on_real_paths_it_beats_a_straight_line(tmp_path):
    table = read_trajectories(real_data("eth/obsmat.txt"), ReadOptions(fps=15)).table[
        ["frame", "time", "id", "x", "y"]
    ]
    is_early = table.time < table.time.max() / 2
    history, now = saved(table[is_early], tmp_path / "a.csv"), saved(table[~is_early], tmp_path / "b.csv")
    ours, line = (
        evaluate(now, forecast(now, tmp_path / "c.csv", every=2, seen=2.8, force=True, **how).file).scores
        for how in ({"history": history}, {"motion": "constant-velocity", "samples": 0})
    )
    assert ours["fde"] < 0.87 * line["fde"]
    assert ours["best_of_k_fde"] < 0.45


def test_a_live_tracker_forecasts_those_present(corner):
    live, rows = LiveTracker({"eye": DetectionSensor()}), pd.read_csv(corner[1]).query("id == 100")
    assert live.forecast().paths.empty
    for row in rows.head(12).itertuples():
        live.push(Measurement("eye", row.time, [[row.x, row.y]]))
    history = read_trajectories(corner[0])
    ahead = live.forecast(samples=3, history=Trajectories(history.table, history.frame_rate))
    assert set(ahead.paths.id) == {live.people()[0].id}
    end = ahead.paths[ahead.paths["sample"] == 0].iloc[-1]
    assert np.hypot(end.x - rows.x.iloc[23], end.y - rows.y.iloc[23]) < 1
    assert len(live.forecast(horizon=2, samples=0).paths) == 5


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"horizon": 0}, "--horizon"),
        ({"samples": -1}, "--samples"),
        ({"every": float("nan")}, "--every"),
        ({"motion": "adaptive"}, "Name one model"),
        ({"every": 0.1, "samples": 1000, "horizon": 120}, "over the limit"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(corner, tmp_path, how, message):
    with pytest.raises(InputError, match=message):
        forecast(corner[1], tmp_path / "out.csv", **how)
    assert not list(tmp_path.iterdir())


DAMPED = """
import numpy as np

class Damped:
    uses_goal, step = False, 0.5

    def __init__(self, kept=0.9, noise=0.2):
        self.kept, self.noise = kept, noise

    def propagate(self, walkers, surroundings, dt, rng, children=1):
        return rng.normal(self.kept * np.repeat(walkers.velocity, children, axis=0), self.noise)

    def log_likelihood(self, walkers, surroundings, dt, ends):
        misses = (ends - walkers.position) / dt - self.kept * walkers.velocity
        return -(misses**2).sum(axis=1) / (2 * self.noise**2) - np.log(2 * np.pi * (self.noise * dt) ** 2)
"""


@pytest.mark.thorough
def test_a_plug_in_moves_a_crowd_is_fitted_to_it_and_forecasts(tmp_path):
    (tmp_path / "damped.py").write_text(DAMPED)
    zones = "{in: [[-40, -40], [40, 40]], out: [[90, 90], [99, 99]]}"
    crowd = "{stray_deg: 180, flows: [{from: in, to: out, count: 40}]}"
    site = f"{{walkable: [[-99, -99], [99, 99]], zones: {zones}}}"
    (tmp_path / "hall.yaml").write_text(f"duration: 20\nframe_rate: 2\nsite: {site}\ncrowd: {crowd}\n")
    paths = tmp_path / "run/truth/trajectories.csv"
    done = cli("simulate", "hall.yaml", "-o", "run", "--crowd-motion", "damped:Damped", cwd=tmp_path)
    assert set(pd.read_csv(paths).model) == {"damped:Damped"}, done.stderr
    (tmp_path / "damped.py").write_text(
        DAMPED.replace("kept=0.9, noise=0.2", "kept=0.5, noise=0.45, idle=1.0")
    )
    done = cli("fit", paths, "--model", "damped:Damped", "--folds", 2, "--json", cwd=tmp_path)
    found = json.loads(done.stdout)["parameters"]
    for name, true in (("kept", 0.9), ("noise", 0.2)):
        assert abs(found[name]["estimate"] - true) < 3 * found[name]["se"] < 0.04
    assert not found["idle"]["identified"]
    saved(walkers_table(people=1), tmp_path / "one.csv")
    cli("forecast", "one.csv", "-o", "ahead.csv", "--motion", "damped:Damped", cwd=tmp_path)
    # Half of the velocity is kept in each step, so they stop within 0.7 m.
    assert pd.read_csv(tmp_path / "ahead.csv").query("sample == 0").x.iloc[-1] == pytest.approx(5.4, abs=0.5)


def test_a_row_of_totals_under_forecasts_is_refused(tmp_path):
    (file := tmp_path / "ahead.csv").write_text("id,origin,time,x,y,sample\n7,2,3,1,1,0\nTotal,2,3,1,1,0\n")
    with pytest.raises(InputError, match=r"ahead.csv:3: has a word for an id"):
        read_forecasts(file)
