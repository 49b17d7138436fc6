"""The filter's equations, each against a closed form or an enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from sim import Measurement
from support import walkers_table
from tracker import DetectionSensor, LiveTracker
from tracker.core.estimates import EXISTENCE, LABEL, PERSON, WIDTH, verdicts
from tracker.core.kernel_density import KernelDensities, Pairs
from tracker.core.tracks import FLOOR, HEIGHT, STATE_SIZE, VX, VY, Track, X, Y
from tracker.filtering.association import marginals


def enumerated(odds, rows, columns):
    events = [
        np.array(chosen)
        for chosen in itertools.product([False, True], repeat=len(odds))
        if len(set(rows[list(chosen)])) == len(set(columns[list(chosen)])) == sum(chosen)
    ]
    return np.average(events, axis=0, weights=[odds[chosen].prod() for chosen in events])


@given(arrays(float, 4, elements=st.floats(0.01, 1000)))
def test_belief_propagation_is_exact_where_the_pairs_form_a_tree(odds):
    rows, columns = np.array([0, 0, 1, 2]), np.array([0, 1, 1, 1])
    exact = enumerated(odds, rows, columns)
    assert marginals(odds, rows, columns, (3, 2)).pairs == pytest.approx(exact, abs=2e-3)


def test_belief_propagation_is_near_enumeration_where_they_form_loops():
    rng, (rows, columns) = np.random.default_rng(0), np.divmod(np.arange(9), 3)
    errors = [
        np.abs(marginals(odds, rows, columns, (3, 3)).pairs - enumerated(odds, rows, columns)).max()
        for odds in rng.lognormal(0, 1.5, (30, 9))
    ]
    assert np.mean(errors) < 0.06


def test_a_gaussian_cloud_is_updated_as_a_kalman_filter_would():
    rng, moved, noise, point = np.random.default_rng(0), [X, Y, VX, VY], 0.1, np.array([0.25, -0.2])
    prior = np.kron([[0.09, 0.06], [0.06, 0.16]], np.eye(2))
    particles = np.zeros((20_000, STATE_SIZE))
    particles[:, moved] = rng.multivariate_normal(np.zeros(4), prior, len(particles))
    particles[:, HEIGHT] = rng.normal(1.7, 0.1, len(particles))
    densities = KernelDensities([track := Track.born(particles, 1.0)])
    terms = np.column_stack([-np.eye(2), [0, 0], point - track.estimate[FLOOR]])[None]
    pairs = Pairs(np.zeros(1, int), np.zeros(1, int), terms, np.eye(2)[None] / noise, np.array([noise**-2]))
    detected, innovation = np.ones((1, len(particles))) - 1e-9, prior[:2, :2] + noise**2 * np.eye(2)
    gain = prior[:, :2] @ np.linalg.inv(innovation)
    # The kernels' tails are a little heavier than a Gaussian's.
    density = stats.multivariate_normal.pdf(point, cov=innovation)
    assert densities.predicted(pairs, detected) == pytest.approx([density], rel=0.1)
    densities.update(pairs, np.ones(1), detected, 1.0, rng)
    assert track.estimate[moved] == pytest.approx(gain @ point, abs=0.02)
    assert track.covariance == pytest.approx((prior - gain @ prior[:2])[:2, :2], abs=1.5e-3)


def test_a_miss_lowers_existence_by_bayes_rule():
    live = LiveTracker({"eye": DetectionSensor()})
    live.push(Measurement("eye", 0.0, [[0, 0]]))
    core = live._fusion.core
    (track,), detected = core.tracks, live._fusion.models["eye"].rates.after_hit
    prior = track.existence * np.exp(-0.1 * track.leaving)
    core.update("eye", 0.1, core._models["eye"].observe([], 0.1))
    assert track.existence == pytest.approx(prior * (1 - detected) / (1 - prior * detected))


def test_the_noise_and_the_misses_of_floor_detections_are_found():
    rng, live = np.random.default_rng(0), LiveTracker({"eye": DetectionSensor()})
    for time, rows in walkers_table(frames=600, rate=10).groupby("time"):
        points = rng.normal(rows[["x", "y"]], [0.3, 0.08])
        live.push(Measurement("eye", time, points[rng.random(len(points)) < 0.7]))
    model = live._fusion.models["eye"]
    covariances = model.points(np.column_stack([np.arange(50), np.zeros(50)])).covariances
    spreads = np.sqrt(np.einsum("nii->ni", covariances)[:, :2])
    assert np.median(spreads, axis=0) == pytest.approx([0.3, 0.08], rel=0.2)
    assert model.rates.detected == pytest.approx(0.7, abs=0.05)


def test_doubt_about_the_class_counts_only_while_a_component_exists():
    rows = np.zeros((2, 40, WIDTH))
    rows[..., [EXISTENCE, PERSON]], rows[1, :, LABEL] = 1, 1
    rows[:, 28:, PERSON], rows[0, 28:, EXISTENCE] = 0.1, 0.05
    faded, lasting = verdicts(rows.reshape(-1, WIDTH))[1][::40]
    assert faded > 0.5 > lasting
