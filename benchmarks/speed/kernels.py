"""The likelihood's and the logit's kernels, beside the same maths in vectorised NumPy."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numba
import numpy as np

from accuracy import CLEAN_GATE
from harness import Bench
from sim import open_recording
from sim.common.kernels import Array
from sim.dynamics import Logit, Surroundings, Walkers
from sim.dynamics.logit_features import features_of
from sim.dynamics.logit_utility import probabilities
from speed.timing import Rows, seconds_of
from tracker import RgbdTracker
from tracker.sensors.depth.likelihoods import silhouette_kernels as silhouette


def rows(bench: Bench) -> Rows:
    footage = open_recording(bench.recording("gate", bench.seed, *CLEAN_GATE)).footage()
    tracker = RgbdTracker(footage)
    with patch.object(silhouette, "score_particles", wraps=silhouette.score_particles) as spy:
        for frame in footage.frames(range(30)):
            tracker.update(frame)
    inputs = max((call.args for call in spy.call_args_list[-6:]), key=lambda inputs: inputs[0].size)
    yield from _rows(
        "Likelihood", lambda: silhouette.score_particles(*inputs), lambda: _plain_scores(*inputs)
    )

    rng, model, people = np.random.default_rng(bench.seed), Logit(), tracker.paths().query("frame == 29")
    crowd = Walkers.at(people[["x", "y"]].to_numpy(), rng.normal([0, 1], 0.4, (len(people), 2)))
    many = crowd[np.repeat(np.arange(len(crowd)), 1000)]
    particles = Walkers.at(rng.normal(many.position, 0.1), rng.normal(many.velocity, 0.2), many.person)
    steps = (
        particles.speed.clip(model.min_speed)[:, None] * model.fan.factors,
        np.tile(model.fan.turns, (len(many), 1)),
    )
    particles, all_open = replace(particles, speed=steps[0][:, 1]), np.zeros((len(many), 15))

    def ours() -> Array:
        features = features_of(particles, Surroundings(crowd), steps, model.step, extended=False)
        return probabilities(features, model.coefficients(), all_open)

    yield from _rows("Logit", ours, lambda: _plain_logit(model, particles, crowd))


def _rows(name: str, ours: Callable[[], Array], plain: Callable[[], Array]) -> Rows:
    np.testing.assert_allclose(ours(), plain(), rtol=1e-3, atol=0.02 if name == "Likelihood" else 1e-9)

    def on_threads(count: int) -> float:
        numba.set_num_threads(count)
        return seconds_of(ours, 21)

    # In turns, since a shared machine's speed drifts.
    alone, both, theirs = np.min([(on_threads(1), on_threads(2), seconds_of(plain, 1)) for _ in range(9)], 0)
    yield (
        f"{name} kernel",
        f"{1e3 * both:.1f} ms",
        f"NumPy: {1e3 * theirs:.0f}",
        f"{theirs / both:.0f}",
        "≥ 20",
    )
    yield "", "", f"One core: {1e3 * alone:.1f}", f"{alone / both:.2f}", "≥ 1.6"


def _plain_scores(bodies: Array, starts: Array, table: Array, tolerance: Array, *_: Any) -> Array:
    scores, k = [], silhouette
    for track, (x, y, z, radius, height) in enumerate(bodies[..., None]):
        dx, dy, dz, depth, match, through, hidden = table[:7, starts[track] : starts[track + 1]]
        met = []
        for level, flat, tall in (
            (k.TRUNK_CENTRE * height, radius**-2, (k.TRUNK_HALF * height) ** -2),
            (height - k.HEAD_RADIUS, k.HEAD_RADIUS**-2, k.HEAD_RADIUS**-2),
        ):
            inverse = 1 / ((dx * dx + dy * dy) * flat + dz * dz * tall)
            closest = ((x * dx + y * dy) * flat + (z + level) * dz * tall) * inverse
            off = ((dx * closest - x) ** 2 + (dy * closest - y) ** 2) * flat + (
                dz * closest - z - level
            ) ** 2 * tall
            met += [
                np.clip((k.EDGE - off) * k.EDGE_SLOPE, 0, 1),
                closest - np.sqrt(np.maximum(0, 1 - off) * inverse),
            ]
        excess = depth - np.where(met[2] > met[0], met[3], met[1])
        fit = 1 / (1 + (excess / (2 * tolerance[track])) ** 2) ** 2
        worth = fit * match + (1 - fit) ** 2 * np.where(excess > 0, through, hidden)
        scores.append((np.maximum(met[0], met[2]) * worth).sum(axis=1))
    return np.array(scores)


def _plain_logit(m: Logit, walkers: Walkers, people: Walkers) -> Array:
    """Over (walkers, people, turns), in each walker's own frame as complex numbers."""
    speed, turns = np.maximum(walkers.speed, m.min_speed)[:, None], m.fan.turns
    facing = np.exp(1j * walkers.heading)[:, None]
    offset = (people.position @ [1, 1j] - (walkers.position @ [1, 1j])[:, None]) / facing
    way, distance, wide, narrow = (
        np.exp(1j * people.heading) / facing,
        np.abs(offset),
        *np.cos(np.radians([75, 20])),
    )
    ahead = (offset.real > wide * distance) & (walkers.person[:, None] != people.person)
    with np.errstate(divide="ignore", invalid="ignore"):
        theirs = -offset.imag / (people.speed * way.imag)
        own = (offset.real + people.speed * way.real * theirs) / speed
    close = ahead & (distance < 5.25 * speed * m.step) & (theirs > 0) & (np.abs(own - theirs) < 2)
    yields = close & (-(offset / way).real > wide * distance) & (own < theirs)
    delta = way[..., None] * np.exp(-1j * turns)
    cos, sin, must, along = delta.real, np.abs(delta.imag), way.imag[..., None] ** 2, way.real[..., None] > 0
    flows = ahead & (distance < 7 * speed * m.step) & (way.real > wide)
    flow, avoid, accept = (
        np.maximum(np.einsum("wp,wpt->wt", who, terms), 0)[:, None]
        for who, terms in (
            (flows, np.maximum(cos, 0)),
            (yields, np.where(along, must * cos + (1 - must) * sin, sin)),
            (close & ~yields, np.where(along, sin, (1 - must) * sin - must * cos)),
        )
    )
    speeds = (speed * m.fan.factors)[..., None]
    leads = ahead & (distance < 2) & (offset.real > narrow * distance) & (way.real > narrow)
    gaps = np.where(leads, distance, np.inf)
    angle = np.abs(np.degrees(np.angle(np.take_along_axis(way, gaps.argmin(axis=1)[:, None], 1)) - turns))
    slower = (leads & (people.speed < speed)) @ np.exp(m.lambda_leader_dv * people.speed)
    utility = (
        (m.beta_acc * (speed / 3) ** m.lambda_acc + m.beta_accd)[..., None] * [[1], [0], [0]]
        + m.beta_dir * np.abs(np.degrees(turns))
        + m.beta_flow * flow**m.lambda_flow
        + m.beta_avoid * speeds**m.lambda_avoid_v * avoid**m.lambda_avoid_angle
        + m.beta_int * speeds**m.lambda_int_v * accept**m.lambda_int_angle
        + (m.beta_leader_v * gaps.min(axis=1)[:, None] ** -m.lambda_l * angle**m.lambda_leader_v)[:, None]
        + m.beta_leader_dv * slower[:, None, None] * np.exp(-m.lambda_leader_dv * speeds)
    ).reshape(-1, 15)
    odds = np.exp(utility - utility.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
