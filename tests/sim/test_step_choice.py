from dataclasses import replace

import numpy as np
import pytest
import shapely

from sim.dynamics import CrossNested, Logit, LogitExtended, Surroundings, Walkers
from sim.dynamics.nests import nested_logs
from sim.world.routes import Routes

SCALES = [name for name in CrossNested.coefficient_names() if name.startswith("mu_")]


def situations(model, people=60, seed=0):
    rng = np.random.default_rng(seed)
    heading = rng.choice([0, np.pi / 2, np.pi], people, p=[0.6, 0.2, 0.2]) + rng.normal(0, 0.15, people)
    velocity = rng.uniform(0.5, 1.8, (people, 1)) * np.column_stack([np.cos(heading), np.sin(heading)])
    walkers = Walkers.at(rng.uniform(-3, 3, (people, 2)), velocity)
    walkers = replace(walkers, goal=np.zeros(people, int), preferred_speed=np.full(people, 1.3))
    routes = Routes(shapely.box(-3.3, -3.3, 9, 3.6), np.array([[8.0, 1.0]]))
    return walkers, model.situations(walkers, Surroundings(walkers, routes.walls, routes))


@pytest.mark.parametrize(
    "model", [Logit(), LogitExtended(), CrossNested()], ids=lambda model: type(model).__name__
)
def test_gradients_equal_finite_differences(model):
    _, seen = situations(model)
    at = model.coefficients() + np.random.default_rng(1).uniform(0.05, 0.2, len(model.coefficients()))
    logs, slopes = model.slopes(seen, at)
    likely = logs > -50
    assert logs == pytest.approx(model.log_probabilities(seen, at))
    assert np.isinf(logs).any()
    for position, step in enumerate(1e-6 * np.eye(len(at))):
        up, down = (model.log_probabilities(seen, at + sign * step)[likely] for sign in (1, -1))
        assert np.abs(up - down).max() > 0, model.coefficient_names()[position]
        assert slopes[..., position][likely] == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-5)


def test_the_nests_follow_their_generating_function():
    """P = y ∂G/∂y / G (McFadden 1978), by finite differences."""
    nests, scales = (
        [np.array([0, 1]), np.array([2, 3]), np.array([0, 2]), np.array([1, 3])],
        np.array([1.0, 2.5, 1.7, 4]),
    )
    utility = np.array([0.3, -1.0, 0.8, 0.1])

    def log_g(v):
        return np.log(
            sum(
                ((0.5 * np.exp(v[own])) ** mu).sum() ** (1 / mu)
                for own, mu in zip(nests, scales, strict=True)
            )
        )

    expected = [(log_g(utility + step) - log_g(utility - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert np.exp(nested_logs(utility[None], nests, scales))[0] == pytest.approx(expected, abs=1e-7)


def test_with_scales_of_one_a_lone_cross_nested_walker_is_a_plain_logit():
    model = CrossNested(**dict.fromkeys(SCALES, 1.0))
    turns = np.abs([72.5, 50, 32.5, 20, 10, 0, -10, -20, -32.5, -50, -72.5])
    by_turn = turns * np.select(
        [turns <= 10, turns < 50], [model.beta_central, model.beta_side], model.beta_extreme
    )
    by_speed = [
        model.beta_acc_low * (1 / 1.39) ** model.lambda_acc_low,
        0,
        model.beta_dec * (1 / 3) ** model.lambda_dec,
    ]
    odds = np.exp(np.add.outer(by_speed, by_turn)).ravel()
    offered = model.choices(Walkers.at([[0, 0]], [[0, 1]]), Surroundings())
    assert offered.probability[0] == pytest.approx(odds / odds.sum())


def test_a_cross_nested_walker_shuns_the_direction_of_someone_oncoming():
    model, both = CrossNested(), Walkers.at([[0, 0], [2, 0.35]], [[1.2, 0], [-1.2, -0.2]])
    by_turn = model.choices(both[np.array([0])], Surroundings(both)).probability.reshape(3, 11).sum(axis=0)
    assert by_turn[4] < 0.5 * by_turn[6]


def test_each_of_the_33_steps_is_classed_as_itself():
    model = CrossNested()
    walkers, seen = situations(model)
    for step in range(33):
        ends = walkers.position + seen.velocity[:, step] * model.step
        assert (model.classify(walkers, model.step, ends) == step).all()
