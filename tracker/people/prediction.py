"""The system model: the simulator's own dynamics, and some noise for what they leave out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.common.errors import InputError, no_such
from sim.common.kernels import Array
from sim.dynamics.catalogue import MODELS
from sim.dynamics.floor_field import FloorField
from sim.dynamics.gaussian import ConstantVelocity, RandomWalk
from sim.dynamics.model import MotionModel, Surroundings, Walkers
from sim.dynamics.trail import Trail
from sim.formats.yaml_files import Document
from sim.world.routes import Routes, standing_points
from sim.world.site import Site
from sim.world.walls import Walls
from tracker.adaptive.habits import Habits
from tracker.adaptive.repertoire import ADAPTIVE, Repertoire
from tracker.filtering.noise import normal_table, random_words
from tracker.filtering.resampling import systematic
from tracker.filtering.weights import Weights
from tracker.people.moving import move
from tracker.people.tracks import (
    FLOOR,
    GOAL,
    HEIGHT,
    PACE,
    SIZE,
    STATE_SIZE,
    VELOCITY,
    Track,
    Z,
    estimates_of,
    particles_of,
    summarise,
)
from tracker.plugins import build_plugin, is_plugin
from tracker.settings import TrackerSettings

_PACE = (1.3, 0.25)  # Mean and deviation of preferred speeds, m/s.
_SECOND_THOUGHTS = 0.3  # How often a particle draws its goal and its preferred speed anew, a second.
_LONGEST_FADE = 300  # Steps.
MAX_ALL_PARTICLES = 50_000_000  # Up to 12 GB at the peak.
WALL_MARGIN = 0.08  # How near a wall a particle may come, m.


def motion_model(settings: TrackerSettings, site: Site | None = None) -> MotionModel | Repertoire:
    name, parameters = settings.motion, dict(settings.motion_parameters)
    if name == ADAPTIVE:
        return Repertoire(settings, site)
    if is_plugin(name):
        return build_plugin(name, ("propagate", "uses_goal"), **parameters)
    if name not in MODELS:
        raise InputError(f"--motion: {no_such('motion model', name, [*MODELS, ADAPTIVE])}")
    if "decide_every_frame" in MODELS[name].model_fields:
        parameters.setdefault("decide_every_frame", settings.decide_every_frame)
    return Document(parameters, {(): "motion_parameters"}).validated(MODELS[name])


class Predictor:
    def __init__(self, settings: TrackerSettings, site: Site | None, rng: np.random.Generator) -> None:
        self._settings, self._rng, self._model = settings, rng, motion_model(settings, site)
        self.repertoire = self._model if isinstance(self._model, Repertoire) else None
        if self.repertoire:
            self.repertoire.check_zones()
        self._parents = max(1, settings.particles // settings.children)
        self._children = min(settings.children, settings.particles)
        self._walls, self._barriers, self._routes = Walls(), Walls(), None
        self._trail: Trail | None = None
        self._marked_at, self._since_marked = dict[Track, Array](), np.inf
        if site is None:
            return
        floor = site.free_floor()
        if settings.walls:
            self._walls, self._barriers = Walls(floor), Walls(floor.buffer(-WALL_MARGIN, join_style="mitre"))
        if isinstance(self._model, FloorField) and self._model.trail:
            self._trail = self._model.fresh_trail(floor.bounds)
        if self._model.uses_goal:
            # Where someone is going is a hidden state: any of the site's zones.
            goals = [point for name in site.zones for point in standing_points(site.zone(name), floor, 3)]
            self._routes = Routes(floor, np.array(goals)) if goals else None

    def check_room(self, people: int) -> None:
        """Refuse, before their particles are made, more people than fit."""
        if people * self._settings.particles > MAX_ALL_PARTICLES:
            raise InputError(
                f"{people:,} people at once, with {self._settings.particles:,} particles each, is over the "
                f"limit of {MAX_ALL_PARTICLES:,} particles in all. Lower --particles."
            )

    def newcomer(self, position: Array, spread: float, strength: float) -> Track:
        """The prior of someone newly found near a position."""
        track = Track.born(self._first_particles(position, spread), strength)
        if self.repertoire:
            track.habits = Habits(self.repertoire, position, len(track.particles), self._rng)
        return track

    def adapt(self, tracks: Sequence[Track]) -> None:
        """Learn from the frame's weights how each person walks. The first step follows no model."""
        for track in tracks:
            if track.habits and track.steps > 1:
                track.weights = track.habits.judge(track.weights, track.log_predictive)

    def _first_particles(self, position: Array, spread: float) -> Array:
        settings, count = self._settings.extraction, self._parents * self._children
        particles = np.zeros((STATE_SIZE, count)).T
        particles[:, FLOOR] = self._rng.normal(position, spread, (count, 2))
        self._stop_at_walls(np.tile(position, (count, 1)), particles)
        particles[:, SIZE] = self._rng.normal(settings.size, settings.size_spread, (count, 3))
        floats = self._settings.drift.centre_height > 0
        particles[:, Z] = (
            self._rng.normal(*settings.centre_height, count) if floats else particles[:, HEIGHT] / 2
        )
        particles[:, PACE:] = self._draw_intentions(count)
        return particles

    def _draw_intentions(self, count: int) -> Array:
        """(preferred speed, goal) from their priors."""
        pace = np.maximum(self._rng.normal(*_PACE, count), 0.3)
        goal = self._rng.integers(len(self._routes.goals), size=count) if self._routes else np.full(count, -1)
        return np.column_stack([pace, goal])

    def predict(self, tracks: Sequence[Track], dt: float) -> None:
        """Resample each track and move its particles on. The other people stand at their posterior means."""
        self._lay_trail(tracks, dt)
        if not tracks:
            return
        rng, drift = self._rng, self._settings.drift
        chosen = systematic(
            np.array([track.weights for track in tracks]), self._parents, rng.random(len(tracks))
        )
        particles, count = particles_of(tracks), self._parents * self._children
        # How much velocity each track keeps, and the spread of what is added, before the drift.
        steps, velocity = np.zeros((len(tracks), 2)), np.empty((0, 0, 2))
        if isinstance(self._model, RandomWalk | ConstantVelocity):
            steps[:] = self._model.momentum, self._model.velocity_noise(dt)
        else:
            parents = particles[:, np.arange(len(tracks))[:, None], chosen].reshape(STATE_SIZE, -1).T
            steps[:, 0], velocity = (
                1.0,
                self._velocities(tracks, chosen, parents, dt).reshape(len(tracks), -1, 2),
            )
        for index, track in enumerate(tracks):
            if track.steps == 0:  # With no velocity yet, the first step is a random walk.
                steps[index] = 0.0, drift.first_velocity
            track.steps += 1
        sigma = np.array([drift.position, drift.velocity, drift.centre_height, *drift.size]) * np.sqrt(dt)
        words = random_words(rng, 2 * len(tracks) * count).reshape(len(tracks), count, 2)
        starts = move(
            particles, chosen, velocity, steps, sigma, drift.manoeuvres * dt, dt, words, normal_table()
        )
        flat = particles.reshape(STATE_SIZE, -1).T
        self._stop_at_walls(starts.reshape(2, -1).T, flat)
        if self._model.uses_goal:
            rethinks = np.flatnonzero(rng.random(len(flat)) < _SECOND_THOUGHTS * dt)
            flat[rethinks, PACE:] = self._draw_intentions(len(rethinks))
        for row, track in enumerate(tracks):
            track.particles, track.row = particles[:, row].T, row
        summarise(tracks, particles, Weights.even(len(tracks), count))

    def _lay_trail(self, tracks: Sequence[Track], dt: float) -> None:
        """Once in each step of a dynamic floor field, from where the estimates were a step ago."""
        if not self._trail or not isinstance(self._model, FloorField):
            return
        self._since_marked += dt
        if self._since_marked > self._model.step - dt / 2:
            ends, nobody = estimates_of(tracks)[:, FLOOR], np.empty((0, 2))
            starts = np.reshape([self._marked_at.get(track, track.position) for track in tracks], (-1, 2))
            self._model.mark(self._trail, starts, ends)
            # It fades over a gap in the frames too.
            for _ in range(round(min(self._since_marked / self._model.step, _LONGEST_FADE)) - 1):
                self._model.mark(self._trail, nobody, nobody)
            self._marked_at, self._since_marked = dict(zip(tracks, ends, strict=True)), 0.0

    def _velocities(self, tracks: Sequence[Track], chosen: Array, parents: Array, dt: float) -> Array:
        estimates = estimates_of(tracks)
        people = Walkers.at(estimates[:, FLOOR], estimates[:, VELOCITY])
        walkers = Walkers.at(parents[:, FLOOR], parents[:, VELOCITY], np.repeat(people.person, self._parents))
        walkers = replace(
            walkers, preferred_speed=parents[:, PACE].copy(), goal=parents[:, GOAL].astype(np.int64)
        )
        surroundings = Surroundings(people, self._walls, self._routes, self._trail)
        step = walkers, surroundings, dt, self._rng, self._children
        if not isinstance(self._model, Repertoire):
            return np.array(self._model.propagate(*step), dtype=float)
        habits = [track.habits for track in tracks if track.habits]
        for own, rows in zip(habits, chosen, strict=True):
            own.advance(rows, dt)
        models, parameters = (
            np.concatenate([own.models for own in habits]),
            np.vstack([own.parameters for own in habits]),
        )
        for own in habits:
            own.multiply(self._children)
        return self._model.propagate(*step, models, parameters)

    def _stop_at_walls(self, starts: Array, particles: Array) -> None:
        """Put back the particles whose way from `starts` leads into a wall."""
        if len(self._barriers.segments):
            stopped = np.flatnonzero(self._barriers.entered(starts, particles[:, FLOOR]))
            particles[stopped, FLOOR] = starts[stopped]
