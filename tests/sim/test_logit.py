from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from sim.dynamics import Logit, LogitExtended, Surroundings, Walkers
from sim.dynamics.logit_utility import _exponentiate, _take_logs
from sim.world.routes import Routes


def wrap(degrees):
    return (degrees + 180) % 360 - 180


def plain_probabilities(m, position, velocity, n):
    """The published utility, term by term in degrees, as in docs/methods/motion-models.md."""
    v, heading = np.hypot(*velocity[n]), np.degrees(np.arctan2(*velocity[n][::-1]))
    others = np.arange(len(position)) != n
    offset, theirs = position[others] - position[n], velocity[others]
    d, vk = np.hypot(*offset.T), np.hypot(*theirs.T)
    phi = wrap(np.degrees(np.arctan2(*offset.T[::-1])) - heading)
    theta = wrap(np.degrees(np.arctan2(*theirs.T[::-1])) - heading)
    tn, tk = np.array(
        [np.linalg.solve(np.column_stack([velocity[n], -w]), o) for o, w in zip(offset, theirs, strict=True)]
    ).T
    close = (d < 5.25 * v * m.step) & (abs(phi) < 75) & (tk > 0) & (abs(tn - tk) < 2)
    avoids = close & (abs(wrap(phi + 180 - theta)) < 75) & (tn < tk)
    leads, p = (d < 2) & (abs(phi) < 20) & (abs(theta) < 20), np.sin(np.radians(theta)) ** 2
    utility = []
    for factor in (1.4, 1, 0.6):
        for turn in (52.5, 12.5, 0, -12.5, -52.5):
            vi, delta = factor * v, abs(wrap(theta - turn))
            cos, sin = np.cos(np.radians(delta)), np.sin(np.radians(delta))
            flows = (d < 7 * v * m.step) & (abs(phi) < 75) & (abs(theta) < 75) & (delta < 90)
            g_avoid = np.where(abs(theta) < 90, p * cos + (1 - p) * sin, sin)[avoids].sum()
            g_int = np.where(abs(theta) < 90, sin, -p * cos + (1 - p) * sin)[close & ~avoids].sum()
            total = (factor > 1) * (m.beta_acc * (v / 3) ** m.lambda_acc + m.beta_accd) + m.beta_dir * abs(
                turn
            )
            total += m.beta_flow * cos[flows].sum() ** m.lambda_flow
            total += m.beta_avoid * vi**m.lambda_avoid_v * max(g_avoid, 0) ** m.lambda_avoid_angle
            total += m.beta_int * vi**m.lambda_int_v * max(g_int, 0) ** m.lambda_int_angle
            if leads.any():
                leader = np.where(leads, d, np.inf).argmin()
                total += m.beta_leader_v * d[leader] ** -m.lambda_l * delta[leader] ** m.lambda_leader_v
            utility.append(
                total + m.beta_leader_dv * np.exp(m.lambda_leader_dv * (vk - vi))[leads & (vk < v)].sum()
            )
    return np.exp(utility) / np.exp(utility).sum()


def scene(seed, people):
    rng = np.random.default_rng(seed)
    heading = rng.choice([0, np.pi / 2, np.pi], people, p=[0.6, 0.2, 0.2]) + rng.normal(0, 0.3, people)
    return rng.uniform(-3, 3, (people, 2)), rng.uniform(0.4, 1.8, (people, 1)) * np.column_stack(
        [np.cos(heading), np.sin(heading)]
    )


def test_the_kernel_equals_plain_numpy():
    position, velocity = scene(0, 40)
    walkers = Walkers.at(position, velocity)
    expected = [plain_probabilities(Logit(), position, velocity, n) for n in range(40)]
    assert Logit().choices(walkers, Surroundings(walkers)).probability == pytest.approx(
        np.array(expected), abs=1e-9
    )


@given(
    st.integers(0, 999),
    st.integers(1, 15),
    st.floats(-np.pi, np.pi),
    st.floats(-500, 500),
    st.sampled_from([Logit(), LogitExtended()]),
)
def test_probabilities_sum_to_one_and_ignore_where_the_scene_is(seed, people, angle, shift, model):
    position, velocity = scene(seed, people)

    def probabilities(angle, shift):
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        floor = shapely.Polygon(np.array([[-4, -3.4], [4, -3.4], [4, 9], [-4, 9]]) @ turn + shift)
        routes = Routes(floor, np.array([[0, 8]]) @ turn + shift)
        walkers = Walkers.at(position @ turn + shift, velocity @ turn)
        walkers = replace(walkers, goal=np.zeros(people, int), preferred_speed=np.full(people, 1.3))
        return model.choices(walkers, Surroundings(walkers, routes.walls, routes)).probability

    still = probabilities(0, 0)
    open_to = still.any(axis=1)  # Someone who faces a wall may have no step at all.
    assert still[open_to].sum(axis=1) == pytest.approx(1)
    assert probabilities(angle, shift) == pytest.approx(still, abs=1e-6)


def test_a_lone_walker_has_the_published_models_known_modes():
    model, rng = Logit(), np.random.default_rng(0)
    walkers = Walkers.at(np.zeros((4000, 2)), np.tile([1.2, 0], (4000, 1)))
    for _ in range(40):
        before, walkers = (
            walkers,
            walkers.moved(model.propagate(walkers, Surroundings(), model.step, rng), model.step),
        )
    assert walkers.speed.mean() == pytest.approx(0.88, abs=0.03)
    assert np.isin(model.classify(before, model.step, walkers.position) % 5, (0, 4)).mean() == pytest.approx(
        0.21, abs=0.02
    )


def test_the_extension_with_its_terms_at_zero_is_the_logit():
    added = set(LogitExtended.model_fields) - set(Logit.model_fields)
    plain = LogitExtended(**Logit().model_dump(), **dict.fromkeys(added, 0))
    walkers = replace(Walkers.at(*scene(1, 20)), preferred_speed=np.full(20, 1.3))
    around = Surroundings(walkers)
    assert plain.choices(walkers, around).probability == pytest.approx(
        Logit().choices(walkers, around).probability
    )


def test_every_offered_step_is_classed_as_itself():
    model, routes = LogitExtended(), Routes(shapely.box(-50, -50, 50, 50), np.array([[9.0, 4.0]]))
    walkers = replace(Walkers.at(*scene(2, 50)), preferred_speed=np.full(50, 1.3), goal=np.zeros(50, int))
    offered = model.choices(walkers, Surroundings(walkers, routes.walls, routes))
    for step in range(15):
        ends = walkers.position + offered.velocity[:, step] * model.step
        assert (model.classify(walkers, model.step, ends) == step).all()


def test_draws_follow_the_likelihood():
    model, people = Logit(), Walkers.at(*scene(3, 12))
    copies, around = people[np.zeros(40_000, int)], Surroundings(people)
    drawn = model.propagate(copies[:400], around, model.step, np.random.default_rng(0), children=100)
    ends = copies.position + drawn * model.step
    steps = model.classify(copies, model.step, ends)
    shares = np.bincount(steps)[steps] / len(steps)
    assert np.abs(np.exp(model.log_likelihood(copies, around, model.step, ends)) - shares).max() < 0.01


def test_the_series_for_powers_are_as_exact_as_the_maths_library():
    exponents = np.linspace(-600, 600, 20_001)
    powers, logs = exponents.copy(), np.exp(exponents)
    _exponentiate(powers)
    _take_logs(logs)
    np.testing.assert_allclose(powers, np.exp(exponents), rtol=1e-13)
    np.testing.assert_allclose(logs, exponents, rtol=1e-15, atol=1e-15)
