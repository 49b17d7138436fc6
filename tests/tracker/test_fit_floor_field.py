import math
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim import load_scenario, read_trajectories, simulate
from sim.dynamics.floor_field import MOVES, STAY, FloorField, settled
from sim.dynamics.model import Surroundings, Walkers
from sim.dynamics.trail import Trail
from sim.world.site import Site
from support import bare
from tracker import fit
from tracker.estimation.floor_field.conflicts import Conflicts
from tracker.estimation.floor_field.joint import CrowdFilter
from tracker.estimation.floor_field.lattice import Lattice


def room(folder, *changes):
    scenario = load_scenario("room", seed=1, overrides=changes)
    return read_trajectories(
        simulate(scenario, folder / "run", render=False).folder / "truth/trajectories.csv"
    ), scenario.site


def huddle(rng, people):
    cells = np.column_stack(np.divmod(rng.choice(9, people, replace=False), 3))
    targets = (cells[:, None] + MOVES) @ [10, 1]
    is_open = ~np.isin(targets, targets[:, STAY]) & (rng.random(targets.shape) < 0.7)
    is_open[:, STAY] = True
    odds = rng.exponential(size=targets.shape) ** 2 * is_open
    return targets, is_open, odds / odds.sum(axis=1, keepdims=True)


def likelihood(targets, is_open, probability, move):
    return np.exp(
        Conflicts.among(np.zeros(len(move), int), targets, is_open, move).logs(probability, move).sum()
    )


@given(st.integers(0, 10_000), st.integers(2, 5))
def test_the_likelihood_equals_the_sum_over_everything_that_was_wanted(seed, people):
    rng = np.random.default_rng(seed)
    targets, is_open, probability = huddle(rng, people)
    move = np.where(rng.random(people) < 0.4, STAY, settled(probability, targets, rng))
    rows, total = np.arange(people), 0.0
    for wanted in product(
        *([own] if own != STAY else np.flatnonzero(is_open[row]) for row, own in enumerate(move))
    ):
        cells, probabilities = targets[rows, wanted], probability[rows, wanted]
        if all(cells[row] in cells[move != STAY] for row in rows if wanted[row] != STAY):
            total += probabilities.prod() * np.prod(
                [probabilities[row] / probabilities[cells == cells[row]].sum() for row in rows[move != STAY]]
            )
    assert likelihood(targets, is_open, probability, move) == pytest.approx(total)


def test_the_likelihood_is_how_often_the_automaton_does_it():
    rng = np.random.default_rng(3)
    targets, is_open, probability = huddle(rng, 4)
    apart = (targets + 1000 * np.arange(50_000)[:, None, None]).reshape(-1, 9)
    outcomes, counts = np.unique(
        settled(np.tile(probability, (50_000, 1)), apart, rng).reshape(-1, 4), axis=0, return_counts=True
    )
    expected = [likelihood(targets, is_open, probability, move) for move in outcomes]
    assert counts / 50_000 == pytest.approx(expected, abs=0.005)


def test_a_trail_fades_and_spreads_at_its_rates():
    trail, cells = Trail(np.array([-20, -20]), np.array([20, 20])), np.indices((41, 41)).reshape(2, -1).T - 20
    for step in range(10):
        trail.advance(np.zeros((int(step == 0), 2), int), 0.4, 0.1)
    assert trail.at(cells).sum() == pytest.approx(0.9**10)
    assert np.average((cells**2).sum(axis=1), weights=trail.at(cells)) == pytest.approx(0.4 * 10)


@pytest.mark.parametrize(
    ("method", "noise", "tolerance"), [("exact", 0, 0.3), ("particle", 0.08, 0.4), ("sequential", 0.08, 0.6)]
)
def test_the_field_and_the_exit_are_recovered(method, noise, tolerance, tmp_path):
    paths, site = room(
        tmp_path, "crowd.dynamics.parameters={a: 1.5, b: 0.9}", "site.zones.exit=[[0, 4], [0.4, 4.4]]"
    )
    found = fit(bare(paths, noise), "floor-field", method=method, site=site)
    estimates = [found.parameters[name].estimate for name in ("a", "b", "exit_x", "exit_y")]
    assert (np.abs(np.subtract(estimates, [1.5, 0.9, 0.2, 4.2])) < [tolerance, tolerance / 4, 0.5, 0.5]).all()
    assert found.figures["position_noise"] == pytest.approx(noise, abs=0.005)
    assert 0.5 < found.figures["resimulation"] < 6
    assert found.dynamics.parameters["trail"] == 0


def test_the_joint_filter_moves_a_crowd_as_the_automaton_does(tmp_path):
    """Three walkers who compete for cells, against the simulator's own step."""
    model, rng, cells = FloorField(a=1.0), np.random.default_rng(0), np.array([[3, 2], [4, 2], [5, 3]])
    x, y = np.tile(model.centres_of(cells), (2, 1)).T
    knots = pd.DataFrame({"id": [1, 2, 3] * 2, "frame": [0] * 3 + [1] * 3, "x": x, "y": y})
    knots = knots.sort_values(["id", "frame"], ignore_index=True)
    lattice = Lattice(model, knots, Site(walkable=[[0, 0], [4, 4]]))
    exit = int(np.flatnonzero((lattice.cells[lattice.exits] == [4, 0]).all(axis=1))[0])
    crowd, ours = CrowdFilter(lattice, knots, rng), []
    for _ in range(5):
        crowd.log_likelihood(1.0, 1.0, exit, noise=1e6)
        ours.append(lattice.cells[crowd._cells] - cells)
    walkers = replace(Walkers.at(model.centres_of(cells), np.zeros((3, 2))), goal=np.full(3, exit))
    around = Surroundings(walkers, lattice.routes.walls, lattice.routes)
    probabilities = model.alternatives(walkers, around, model.step, rng).probability
    theirs = np.array([MOVES[model.settle(walkers, probabilities, rng)] for _ in range(5000)])
    for move in MOVES:
        shares = [(steps == move).all(axis=2).mean(axis=0) for steps in (np.concatenate(ours), theirs)]
        assert shares[0] == pytest.approx(shares[1], abs=0.03)


def test_the_joint_filter_finds_the_exit_roughly_and_gives_no_interval(tmp_path):
    paths, site = room(tmp_path)
    found = fit(bare(paths, 0), "floor-field", method="joint-sequential", site=site).parameters
    assert math.dist([found["exit_x"].estimate, found["exit_y"].estimate], [8.2, 0.2]) < 3
    assert found["a"].interval is None


def test_the_exit_is_found_behind_a_wall_and_the_moves_are_predicted(tmp_path):
    paths, site = room(tmp_path, "site.walls=[{path: [[4, 4], [12.4, 4]], thickness: 0.04}]", "duration=6")
    found = fit(paths, "floor-field", site=site, folds=2)
    assert found.parameters["exit_x"].estimate == pytest.approx(8.2, abs=0.5)
    assert found.parameters["a"].interval[0] < 1 < found.parameters["a"].interval[1]
    assert found.figures["log_loss"] < 0.95 * found.figures["log_loss_shares"]
    _, observed, predicted = zip(*found.choices, strict=True)
    assert predicted == pytest.approx(observed, abs=30)


def test_the_dynamic_field_is_recovered(tmp_path):
    truth = {"trail": 2.0, "diffusion": 0.5, "decay": 0.1}
    paths, site = room(tmp_path, f"crowd.dynamics.parameters={truth | {'a': 0.5}}", "crowd.flows[0].count=80")
    found = fit(paths, "floor-field", site=site).parameters
    for name, value in truth.items():
        assert found[name].identified
        assert abs(found[name].estimate - value) < 3 * found[name].se < value


def test_with_no_pull_nothing_is_identified(tmp_path):
    paths, site = room(tmp_path, "crowd.dynamics.parameters.a=0", "duration=4")
    found = fit(paths, "floor-field", site=site).parameters
    assert not any(found[name].identified for name in ("a", "exit_x", "diffusion", "decay"))
