"""The system model: the simulator's own dynamics, and process noise for what they leave out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.destination import Destination
from sim.dynamics.floor_field import FloorField
from sim.dynamics.gaussian import linear_step_of
from sim.dynamics.model import Surroundings, Walkers
from sim.world.site import Site
from tracker.adaptive.model_set import ModelSet
from tracker.core.intentions import Intentions
from tracker.core.motion import motion_model
from tracker.core.moving import move
from tracker.core.terrain import Terrain
from tracker.core.tracks import (
    FLOOR,
    HEIGHT,
    STATE_SIZE,
    VELOCITY,
    Track,
    Z,
    estimates_of,
    particles_of,
    summarise,
)
from tracker.core.trail import TrackedTrail
from tracker.filtering.noise import normal_table, random_words
from tracker.filtering.resampling import systematic
from tracker.filtering.weights import Weights
from tracker.scene.scene import Scene
from tracker.scene.walking import Walking
from tracker.settings.filters import FilterSettings

_USUAL_ACCELERATION = 0.7  # What the default process noise amounts to, m/s^1.5.
_FIRST_ESTIMATE = "first estimate"
_LEAST_STEP = 1e-3  # Stands for no time at all, between two sensors that are in step, s.
_TOO_SOON = 0.02  # Until a track is this old, its measurements say nothing of its velocity, s.


class Predictor:
    def __init__(
        self,
        settings: FilterSettings,
        site: Site | None,
        rng: np.random.Generator,
        scene: Scene | None = None,
    ) -> None:
        self._settings, self._rng, self._model = settings, rng, motion_model(settings, site)
        self.model_set = self._model if isinstance(self._model, ModelSet) else None
        if self.model_set:
            self.model_set.check_zones()
        self.terrain = Terrain(site, has_walls=settings.walls)
        self._scene, self.intentions = scene or Scene(), None
        if self._model.uses_goal:
            self._scene.expect_goals(site)
            self.intentions = Intentions(self._scene)
        self._trail = None
        if site and isinstance(self._model, FloorField) and self._model.trail:
            self._trail = TrackedTrail(self._model, site)

    def predict(
        self, tracks: Sequence[Track], time: float, everyone: Sequence[Track], walking: Walking | None = None
    ) -> None:
        """Resample some tracks and move their particles on to `time`. `everyone` stands at their estimate.

        With `walking`, the process noise is scaled to match it.
        """
        if self._trail:
            self._trail.lay(everyone, time)
        if not tracks:
            return
        rng, settings, noise = self._rng, self._settings, self._settings.drift
        elapsed = np.array([max(time - track.time, _LEAST_STEP) for track in tracks])
        if noise.velocity_from_means:
            self._settle_first_velocities(tracks)
        firsts = [row for row, track in enumerate(tracks) if track.steps == 0]
        weights = np.array([track.weights for track in tracks])
        chosen = systematic(weights, settings.parents, rng.random(len(tracks)))
        particles, count = particles_of(tracks), settings.parents * settings.offspring
        if self.intentions:
            self.intentions.update(tracks, elapsed)
        if isinstance(self._model, Destination) and noise.learn:
            rates = {name: getattr(self._scene.walking, name) for name in ("turning", "pacing")}
            self._model = self._model.model_copy(update=rates | settings.motion_parameters)
        steps, velocity = self._steps(tracks, particles, chosen, elapsed, everyone)
        steps[firsts] = 1.0, 0.0  # The first step is at the velocity that was drawn at birth.
        if len(velocity):
            velocity[firsts] = np.moveaxis(particles[VELOCITY, firsts], 0, -1)
        for track in tracks:
            track.steps += time - track.birth_time >= _TOO_SOON
        scale = walking.acceleration / _USUAL_ACCELERATION if walking and noise.learn else 1.0
        sigma = np.array([scale * noise.position, scale * noise.velocity, noise.centre_height, *noise.size])
        words = random_words(rng, 2 * len(tracks) * count).reshape(len(tracks), count, 2)
        starts = move(
            particles,
            chosen,
            velocity,
            steps,
            sigma,
            scale**2 * noise.manoeuvres,
            elapsed,
            words,
            normal_table(),
        )
        for row in firsts if noise.first_body else ():
            self._widen_body(particles[:, row], float(elapsed[row]))
        flat = particles.reshape(STATE_SIZE, -1).T
        self.terrain.stop_at_walls(starts.reshape(2, -1).T, flat)
        for row, track in enumerate(tracks):
            track.particles, track.row, track.time = particles[:, row].T, row, time
        summarise(tracks, particles, Weights.even(len(tracks), count))

    def _settle_first_velocities(self, tracks: Sequence[Track]) -> None:
        """Give every particle the velocity between the estimates before and after the first step."""
        for track in tracks:
            if track.steps == 0:
                track.memory[_FIRST_ESTIMATE] = track.time, track.position.copy()
            elif first := track.memory.pop(_FIRST_ESTIMATE, None):
                velocity = (track.position - first[1]) / (track.time - first[0])
                track.particles[:, VELOCITY] = track.estimate[VELOCITY] = velocity

    def _widen_body(self, particles: Array, dt: float) -> None:
        """Add to a first step (STATE_SIZE, n) what its noise has beyond the usual."""
        noise = self._settings.drift
        centre, size = noise.first_body or (0, 0)
        variances = np.square([centre, size, size, size]) - dt * np.square([noise.centre_height, *noise.size])
        spreads = np.sqrt(np.maximum(variances, 0)) * [noise.centre_height > 0, 1, 1, 1]
        particles[Z : HEIGHT + 1] += self._rng.normal(0, spreads[:, None], (4, particles.shape[1]))

    def _steps(
        self,
        tracks: Sequence[Track],
        particles: Array,
        chosen: Array,
        elapsed: Array,
        everyone: Sequence[Track],
    ) -> tuple[Array, Array]:
        """Each track's linear step; and, from a model that has none, the new velocities (tracks, n, 2)."""
        steps, velocity = np.tile([1.0, 0.0], (len(tracks), 1)), np.empty((0, 0, 2))
        for dt in sorted(set(elapsed.tolist())):
            rows = np.flatnonzero(elapsed == dt)
            if step := linear_step_of(self._model, dt):
                steps[rows] = step
                continue
            if not len(velocity):
                velocity = np.empty((len(tracks), particles.shape[2], 2))
            parents = particles[:, rows[:, None], chosen[rows]].reshape(STATE_SIZE, -1).T
            drawn = self._propagated(
                [tracks[row] for row in rows.tolist()], chosen[rows], parents, dt, everyone
            )
            velocity[rows] = drawn.reshape(len(rows), -1, 2)
        return steps, velocity

    def _propagated(
        self, tracks: Sequence[Track], chosen: Array, parents: Array, dt: float, everyone: Sequence[Track]
    ) -> Array:
        estimates, children = estimates_of(everyone), self._settings.offspring
        people = Walkers.at(estimates[:, FLOOR], estimates[:, VELOCITY])
        index = {track: row for row, track in enumerate(everyone)}
        owners = np.repeat([index[track] for track in tracks], chosen.shape[1])
        walkers, routes = Walkers.at(parents[:, FLOOR], parents[:, VELOCITY], owners), None
        if self.intentions:
            goals, speeds = self.intentions.drawn(tracks, chosen.shape[1], self._rng)
            walkers, routes = replace(walkers, goal=goals, preferred_speed=speeds), self.intentions.routes
        trail = self._trail.trail if self._trail else None
        surroundings = Surroundings(people, self.terrain.walls, routes, trail)
        step = walkers, surroundings, dt, self._rng, children
        if not isinstance(self._model, ModelSet):
            return np.array(self._model.propagate(*step), dtype=float)
        modes = [track.modes for track in tracks if track.modes]
        for own, rows in zip(modes, chosen, strict=True):
            own.advance(rows, dt)
        models = np.concatenate([own.models for own in modes])
        parameters = np.vstack([own.parameters for own in modes])
        for own in modes:
            own.multiply(children)
        return self._model.propagate(*step, models, parameters)
