"""One step of everyone who shares a motion model, kept clear of walls and of each other."""

import numpy as np

from sim.common.kernels import Array
from sim.crowd.bottlenecks import Bottlenecks, crosses
from sim.crowd.state import commit, first_clear_steps, positions_at, walkers_at
from sim.dynamics.floor_field import FloorField
from sim.dynamics.model import Aimed, MotionModel, Surroundings, Walkers, unit_vectors
from sim.dynamics.step_choice import StepChoice, ends_of
from sim.world.angles import wrapped
from sim.world.routes import Routes

# Forced steps along the route, the most wanted first.
_DETOURS = np.radians([0, 15, -15, 30, -30, 50, -50, 75, -75, 100, -100])
_SPEED_FACTORS = np.array([1.0, 0.6, 0.3])
_QUEUE_STEPS = (np.linspace(1, 0.1, 8)[:, None] * np.exp(1j * np.radians(np.linspace(-60, 60, 11)))).ravel()
_LEAST_HEADWAY = 0.02  # m
_QUEUE_GAIN = 1.0  # Speed gained in one step, m/s.
_ASIDE = np.radians(65)


def step_freely(
    people: Array,
    rows: Array,
    model: MotionModel,
    surroundings: Surroundings,
    span: tuple[float, float],
    stray: float,
    rng: np.random.Generator,
    doors: Bottlenecks,
) -> None:
    """Those nearest their goal choose first, so that a file of people can move off together."""
    if not len(rows):
        return
    time, until = span
    rows = rows[np.argsort(people["to_go"][rows], kind="stable")]
    walkers = walkers_at(people.take(rows), time)
    aim = people["aim"][rows]
    offered = model.alternatives(walkers, Aimed(**vars(surroundings), aim=aim), until - time, rng)
    velocity, probability = offered.velocity, offered.probability
    ignored = None
    if isinstance(model, FloorField):
        move = model.settle(walkers, probability, rng)
        velocity, probability = velocity[np.arange(len(rows)), move, None], np.ones((len(rows), 1))
        # Among those on the lattice, the automaton's own rule of one to a cell applies.
        off_centre = walkers.position - model.centres_of(model.cells_of(walkers.position))
        ignored = np.zeros(len(people), bool)
        ignored[rows] = np.abs(off_centre).max() < 1e-6
    # The first of racing exponential clocks is a draw from the steps that turn out to be free.
    with np.errstate(divide="ignore"):
        rank = rng.exponential(size=probability.shape) / probability
    strays = np.zeros(len(rows), bool)
    if not model.uses_goal and stray < np.pi:
        speed_ratio = walkers.speed / walkers.preferred_speed
        strays = (np.abs(wrapped(aim - walkers.heading)) > stray) | (speed_ratio < 0.3) | (speed_ratio > 2)
        velocity, rank = _with_route_steps(velocity, rank, walkers, aim, strays, rng)
    elif model.uses_goal and not isinstance(model, FloorField):
        # With the way ahead blocked, people wait rather than walk off to the side.
        vx, vy = velocity[..., 0], velocity[..., 1]
        rank[
            vx * np.cos(aim)[:, None] + vy * np.sin(aim)[:, None]
            < np.cos(_ASIDE) * np.sqrt(vx * vx + vy * vy)
        ] = np.inf
    is_queuing, creeps = np.zeros((2, len(rows)), bool)
    if model.uses_goal and isinstance(model, StepChoice):
        # The model has no step as short as a dense crowd allows, so it would pack people closer than they go.
        creeps = (shares := walkers.preferred_speed / model.min_speed) < 1
        velocity = velocity * np.minimum(shares, 1)[:, None, None]
    if model.uses_goal and not isinstance(model, FloorField) and surroundings.routes:
        queuing, barred = doors.queues(positions_at(people, time) @ [1, 1j], people["aim"], until)
        if (is_queuing := queuing[rows]).any():
            velocity, rank = _with_queue_steps(
                velocity, rank, walkers, aim, is_queuing, surroundings.routes, until - time
            )
        if barred[rows].any():
            starts, people["is_barred"][rows] = walkers.position[:, None] @ [1, 1j], barred[rows].any(axis=1)
            rank[crosses(barred[rows, None], starts, starts + velocity @ [1, 1j] * (until - time))] = np.inf
    ends = ends_of(walkers, velocity, until - time)
    rank[~surroundings.walls.allow(walkers.position[:, None], ends)] = np.inf
    taken, is_open = first_clear_steps(people, rows, velocity, rank, time, until, ignored, is_queuing)
    commit(people, rows, taken, time, until)
    blocked = ~taken.any(axis=1) & (not isinstance(model, FloorField))
    people["forced"][rows] = strays | blocked | is_queuing | creeps
    if isinstance(model, StepChoice):
        people["open_steps"][rows] = is_open[:, : len(model.fan)] @ (1 << np.arange(len(model.fan)))
    people["heading"][rows[blocked]] = aim[blocked]


def _with_queue_steps(
    velocity: Array, rank: Array, walkers: Walkers, aim: Array, is_queuing: Array, routes: Routes, dt: float
) -> tuple[Array, Array]:
    """Those who queue at a door take whichever of many steps gains the most (Seitz and Köster 2012)."""
    speeds = np.minimum(walkers.preferred_speed, walkers.speed + _QUEUE_GAIN)
    steps = ((speeds * np.exp(1j * aim))[:, None] * _QUEUE_STEPS)[..., None].view(float)
    queue, left = walkers[is_queuing], np.full(steps.shape[:2], np.inf)
    gains = routes.distance(queue.position, queue.goal)[:, None] - routes.distance(
        ends_of(queue, steps[is_queuing], dt), queue.goal[:, None]
    )
    left[is_queuing] = np.where(gains > _LEAST_HEADWAY, -gains, np.inf)
    return np.hstack([velocity, steps]), np.hstack([np.where(is_queuing[:, None], np.inf, rank), left])


def _with_route_steps(
    velocity: Array, rank: Array, walkers: Walkers, aim: Array, strays: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Give those who stray steps along their route in place of the model's."""
    directions = unit_vectors(aim[:, None] + _DETOURS)
    speeds = walkers.preferred_speed[:, None] * _SPEED_FACTORS
    on_route = (speeds[:, :, None, None] * directions[:, None]).reshape(len(aim), -1, 2)
    # A random speed keeps anyone from overshooting a narrow door back and forth for ever.
    slowing = 1 - _SPEED_FACTORS + rng.exponential(0.2, speeds.shape)
    loss = (np.abs(_DETOURS) + slowing[..., None]).reshape(len(aim), -1)
    ranks = [np.where(strays[:, None], np.inf, rank), np.where(strays[:, None], loss, np.inf)]
    return np.concatenate([velocity, on_route], axis=1), np.concatenate(ranks, axis=1)
