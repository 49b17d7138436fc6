"""Filtering point observations, beside `particles` and Stone Soup with the same model.

The peers are told which point is whose. Our time includes finding that out, and keeping the tracks.
"""

import numpy as np

from harness import Bench
from peers import peer
from sim import Measurement
from sim.common.kernels import Array
from sim.dynamics import ConstantVelocity
from speed.timing import Rows, seconds_of
from tracker import DetectionSensor, LiveTracker, tracker_settings

_DT, _FRAMES = 1 / 7.5, 100
_DRIFT = "drift={manoeuvres: 0, size: [0, 0, 0], learn: false, first_velocity: 1}"
_SETTINGS = tracker_settings(particles=1000, overrides=[_DRIFT, "points.noise=0.12"])


def walking_points(people: int, frames: int, seed: int) -> Array:
    """(frames, people, 2): noisy sightings of people 3 m apart."""
    positions = 3.0 * np.column_stack(np.divmod(np.arange(people), int(people**0.5)))
    walked = np.arange(frames)[:, None, None] * _DT * np.array([1.2, 0.3])
    return np.random.default_rng(seed).normal(positions + walked, _SETTINGS.points.noise)


def filtered(points: Array) -> Array:
    live = LiveTracker({"points": DetectionSensor()}, settings=_SETTINGS)
    for frame, own in enumerate(points):
        live.push(Measurement("points", frame * _DT, own))
    return np.array([(person.x, person.y) for person in live.people()])


def rows(bench: Bench) -> Rows:
    points, drift = walking_points(20, _FRAMES, bench.seed), _SETTINGS.drift
    np.save(bench.work / "points.npy", points)
    model = {
        "dt": _DT,
        "push": float(np.hypot(ConstantVelocity().velocity_noise(_DT), drift.velocity * _DT**0.5)),
        "jitter": drift.position * _DT**0.5,
        "noise": _SETTINGS.points.noise,
        "speed": drift.first_velocity,
    }
    ours, steps = seconds_of(lambda: filtered(points)), points.size / 2
    for name, job in (("`particles`", "particles_filter"), ("Stone Soup", "stonesoup_filter")):
        theirs, estimates = min(
            peer(job, file=bench.work / "points.npy", count=_SETTINGS.particles, **model) for _ in range(2)
        )
        assert np.linalg.norm(filtered(points)[:, None] - estimates, axis=2).min(axis=0).mean() < 0.02
        yield (
            "Filtering points, a person-step",
            f"{1e6 * ours / steps:.0f} µs",
            f"{name}: {1e6 * theirs / steps:.0f}",
            f"{theirs / ours:.1f}",
            "≥ 5",
        )
