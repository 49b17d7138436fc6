from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.stats import multivariate_normal

from sim.dynamics import ConstantVelocity, FloorField, RandomWalk, Surroundings, Walkers
from sim.world.routes import Routes


@pytest.mark.parametrize(("model", "mean", "sigma"), [(RandomWalk(), 0, 0.4), (ConstantVelocity(), 0.8, 0.1)])
def test_one_step_has_the_stated_noise_and_density(model, mean, sigma):
    walkers = Walkers.at(np.zeros((20_000, 2)), np.tile([1.2, 0], (20_000, 1)))
    ends = model.propagate(walkers, Surroundings(), model.step, np.random.default_rng(0)) * model.step
    assert ends.mean(axis=0) == pytest.approx([mean, 0], abs=0.01)
    assert ends.std(axis=0) == pytest.approx(sigma, rel=0.02)
    expected = multivariate_normal([mean, 0], sigma**2).logpdf(ends)
    assert model.log_likelihood(walkers, Surroundings(), model.step, ends) == pytest.approx(expected)


def test_a_random_walk_spreads_alike_at_any_frame_rate():
    model, rng, walkers = (
        RandomWalk(),
        np.random.default_rng(0),
        Walkers.at(np.zeros((20_000, 2)), np.zeros((20_000, 2))),
    )
    for _ in range(10):
        walkers = walkers.moved(
            model.propagate(walkers, Surroundings(), model.step / 10, rng), model.step / 10
        )
    assert walkers.position.std(axis=0) == pytest.approx(0.4, rel=0.02)


def in_room(cells):
    model, routes = FloorField(a=0.7, b=1.3), Routes(shapely.box(0, 0, 16.4, 16.4), np.array([[8.2, 0.2]]))
    walkers = replace(
        Walkers.at(model.centres_of(np.array(cells)), np.zeros((len(cells), 2))),
        goal=np.zeros(len(cells), int),
    )
    return model, walkers, Surroundings(walkers, routes.walls, routes)


def test_the_floor_field_equals_the_papers_formula():
    cells = [(0, 0), (1, 1), (20, 1), (21, 1), (40, 17), (30, 30)]
    model, walkers, around = in_room(cells)
    found = model.alternatives(walkers, around, model.step, None).probability
    for own, probabilities in zip(cells, found, strict=True):
        targets = [(own[0] + i, own[1] + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
        free = [min(cell) >= 0 and max(cell) <= 40 and (cell == own or cell not in cells) for cell in targets]
        odds = np.exp([-0.7 * np.hypot(i - 20, j) ** 1.3 for i, j in targets]) * free
        assert probabilities == pytest.approx(odds / odds.sum())


def test_a_contested_cell_goes_to_one_in_proportion_to_their_probabilities():
    model, walkers, _ = in_room([(5, 5), (7, 5)])
    probability = np.zeros((2, 9))
    probability[0, [7, 4]], probability[1, [1, 4]] = (0.9, 0.1), (0.3, 0.7)
    rng = np.random.default_rng(0)
    moved = np.array([model.settle(walkers, probability, rng) != 4 for _ in range(4000)])
    assert not moved.all(axis=1).any()
    assert moved.mean(axis=0) == pytest.approx([0.9 * (0.7 + 0.3 * 0.75), 0.3 * (0.1 + 0.9 * 0.25)], abs=0.02)
