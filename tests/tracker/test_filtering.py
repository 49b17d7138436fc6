import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.linalg import block_diag
from scipy.special import softmax

from sim.common.seeds import stream
from sim.world import Site
from tracker import tracker_settings
from tracker.core.prediction import Predictor
from tracker.core.tracks import ELLIPSOID, FLOOR, STATE_SIZE, VELOCITY, Track, particles_of, summarise
from tracker.filtering.resampling import systematic
from tracker.filtering.smoothing import smooth_paths
from tracker.filtering.weights import Weights
from tracker.sensors.depth.likelihoods.histograms import bhattacharyya

any_logs = arrays(float, st.integers(1, 60), elements=st.floats() | st.floats(-30, 30))
histograms = arrays(float, 40, elements=st.floats(0, 1e6))


@given(any_logs)
def test_weights_are_finite_and_sum_to_one(logs):
    weights = Weights.from_log(logs).values
    assert np.isfinite(weights).all()
    assert (weights >= 0).all()
    assert weights.sum() == pytest.approx(1)


@given(arrays(float, st.integers(1, 60), elements=st.floats(-30, 30)), st.floats(-1e4, 1e4))
def test_weights_are_the_softmax_however_small_the_likelihoods(logs, shift):
    weights = Weights.from_log(logs + shift)
    assert weights.values == pytest.approx(softmax(logs), rel=1e-6)
    assert weights.log_mean == pytest.approx(np.log(np.exp(logs).mean()) + shift, abs=1e-6)


def test_when_every_weight_vanishes_the_prediction_stands():
    weights = Weights.from_log(np.array([[-np.inf, np.nan], [np.log(0.1), np.log(0.3)]]))
    assert weights.values == pytest.approx(np.array([[0.5, 0.5], [0.25, 0.75]]))
    assert np.exp(weights.log_mean) == pytest.approx([0, 0.2])


@given(any_logs, st.integers(1, 200), st.floats(0, 1, exclude_max=True))
def test_systematic_resampling_copies_each_particle_floor_or_ceiling_times(logs, count, offset):
    weights = Weights.from_log(logs).values
    copies = np.bincount(systematic(weights, count, offset), minlength=len(weights))
    assert copies.sum() == count
    assert (np.floor(count * weights - 1e-9) <= copies).all()
    assert (copies <= np.ceil(count * weights + 1e-9)).all()
    assert not copies[weights == 0].any()


def test_the_resampler_stays_in_range_when_weights_sum_just_under_one():
    assert systematic(np.array([0.5, 0.5 - 1e-9, 0]), 4, 1 - 1e-12).tolist() == [0, 0, 1, 1]


@given(histograms, histograms)
def test_bhattacharyya_lies_in_the_unit_interval_and_is_symmetric(p, q):
    p, q = (counts.round().astype(np.float32) for counts in (p, q))
    assert 0 <= bhattacharyya(p, q) <= 1
    assert bhattacharyya(p, q) == pytest.approx(bhattacharyya(q, p), abs=1e-6)
    assert bhattacharyya(p, p) == pytest.approx(float(p.any()), abs=1e-5)


def test_the_trackers_own_filter_agrees_with_a_kalman_filter():
    dt, noise, count, rng = 0.2, 0.15, 40_000, np.random.default_rng(0)
    changes = ["drift={position: 0.05, velocity: 0.2, manoeuvres: 0}", "walls=false"]
    settings = tracker_settings(motion="constant-velocity", particles=count, overrides=changes)
    predictor = Predictor(settings, Site(walkable=[[-99, -99], [99, 99]]), stream(0, "test"))
    particles = np.zeros((count, STATE_SIZE))
    particles[:, FLOOR], particles[:, VELOCITY] = (
        rng.normal(0, 0.2, (count, 2)),
        rng.normal([1, 0], 0.3, (count, 2)),
    )
    track = Track.born(particles, 1.0)
    track.steps = 1

    transition, kick = np.array([[1, dt], [0, 1]]), np.array([dt, 1])
    velocity_variance = (0.1 / (2 / 3)) ** 2 * dt / (2 / 3) + 0.2**2 * dt
    process = velocity_variance * np.outer(kick, kick) + np.diag([0.05**2 * dt, 0])
    mean, covariance = np.array([[0.0, 0], [1, 0]]), np.diag([0.2**2, 0.3**2])
    for step in range(1, 26):
        seen = np.array([step * dt, 0.3 * np.sin(step * dt)]) + rng.normal(0, noise, 2)
        predictor.predict([track], step * dt, [track])
        weights = Weights.from_log(
            -((track.particles[None, :, FLOOR] - seen) ** 2).sum(axis=2) / (2 * noise**2)
        )
        summarise([track], track.particles.T[:, None], weights)

        mean, covariance = transition @ mean, transition @ covariance @ transition.T + process
        gain = covariance[:, 0] / (covariance[0, 0] + noise**2)
        mean, covariance = mean + np.outer(gain, seen - mean[0]), covariance - np.outer(gain, covariance[0])
        assert track.position == pytest.approx(mean[0], abs=0.01)
        assert track.estimate[VELOCITY] == pytest.approx(mean[1], abs=0.025)
        assert np.diag(track.covariance) == pytest.approx(covariance[0, 0], rel=0.12)


def test_smoothing_solves_its_least_squares_problem_and_bridges_gaps():
    rng, times = np.random.default_rng(0), np.arange(30) * 0.2
    positions, factors = rng.normal(size=(60, 2)), rng.normal(0, 4, (60, 2, 2))
    precisions = factors @ factors.mT
    precisions[10:15] = 0
    bending = np.diff(np.eye(30), 2, axis=0) / 0.2 / (1.5 * np.sqrt(0.2))
    start = np.diff(np.eye(30), axis=0)[:1] / 0.2 / 0.8
    prior, weights = np.kron(bending.T @ bending + start.T @ start, np.eye(2)), block_diag(*precisions)
    expected = np.linalg.solve(weights + block_diag(prior, prior), weights @ positions.ravel())
    found = smooth_paths(np.repeat([7, 9], 30), np.tile(times, 2), positions, precisions, 1.5, 0.8)
    assert found.ravel() == pytest.approx(expected)


def test_published_takes_the_first_velocity_from_two_estimates():
    settings, rng = tracker_settings("published", motion="constant-velocity"), np.random.default_rng(0)
    predictor, dt = Predictor(settings, None, rng), 1 / 7.5
    start = np.zeros((1000, STATE_SIZE))
    start[:, ELLIPSOID] = 0, 0, 1, 0.4, 0.4, 1.6
    start[:, VELOCITY] = rng.normal(0, settings.drift.first_velocity, (1000, 2))
    track = Track.born(start, 1.0)
    predictor.predict([track], dt, [track])
    assert track.particles[:, ELLIPSOID].std(axis=0) == pytest.approx(
        [0.1, 0.1, 0.025, *[0.005] * 3], rel=0.1
    )
    summarise([track], particles_of([track]), Weights.from_log(10 * track.particles[None, :, 0]))
    velocity = track.position / dt
    predictor.predict([track], 2 * dt, [track])
    assert track.particles[:, VELOCITY].mean(axis=0) == pytest.approx(velocity, abs=0.01)
    assert track.particles[:, VELOCITY].std(axis=0) * dt == pytest.approx([0.01, 0.01], rel=0.1)
