"""The model of a depth camera, with or without colour."""

from collections.abc import Sequence
from functools import cached_property
from itertools import count

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Footage
from tracker.core.appearance import Appearance
from tracker.core.sensor_model import Birth, Evidence, Setup
from tracker.core.tally import Tally
from tracker.core.tracks import (
    ELLIPSOID,
    FLOOR,
    HEIGHT,
    SEEN,
    Track,
    Z,
    estimates_of,
    particles_of,
    summarise,
)
from tracker.filtering.weights import Weights
from tracker.sensors.depth.background import sample_size
from tracker.sensors.depth.classes import classify, parked_among, people_among
from tracker.sensors.depth.likelihoods.catalogue import likelihood_named
from tracker.sensors.depth.likelihoods.exclusion import Exclusion
from tracker.sensors.depth.likelihoods.protocol import Likelihood
from tracker.sensors.depth.likelihoods.silhouette import Silhouette
from tracker.sensors.depth.live import DepthSensor, as_frame
from tracker.sensors.depth.network import Network
from tracker.sensors.depth.parked import Parked
from tracker.sensors.depth.plan_view import PlanView
from tracker.sensors.depth.scene import Scene
from tracker.sensors.depth.shared_errors import SharedErrors
from tracker.sensors.depth.view import Optics, View

# Rounds of weighing before the last only place people roughly, for each other's sake.
_ROUGH_SHARE = 4
_CHEST = 1.5  # Its height, against that of the body's centre.
_HEIGHT_SPREAD = 0.1  # Of the network's first estimate, m.
_FULL_VIEW = 0.6  # The fit of a real person in plain view.
_USUAL_FIT, _HIDDEN_FIT = 0.12, 0.06  # The fits that speak neither for nor against someone seen, and hidden.
_MOST_FIT = 1.5  # For each unit of visible fraction.
_EVIDENCE = (
    23.0  # The log-likelihood ratio of a fit of 1 for a second. Neither pixels nor frames are independent.
)
_NEW, _CLUTTER = 0.08, 0.02  # The existence of a sure find, and false ones for each m² and second.
_ALIKE = 0.13  # Errors closer in time are alike, so more frames a second are not more information, s.


class DepthModel:
    gives_detections, measures_points, reads_ahead = False, False, True

    def __init__(self, sensor: DepthSensor | Footage, setup: Setup) -> None:
        self._settings = settings = setup.settings
        self.optics = optics = Optics.of(sensor)
        # A camera without colour must not teach the others that everyone is grey.
        appearance = setup.appearance if optics.has_colour else Appearance(1.0, "no colour")
        self._silhouette = Silhouette(settings.silhouette, appearance)
        self._likelihoods = self._named(settings.likelihoods)
        first = settings.extraction.likelihoods
        self._first_likelihoods = self._likelihoods if first is None else self._named(first)
        self._site = setup.site
        self._area = None if setup.area is None else setup.area.buffer(settings.life_cycle.margin)
        self._plan_view = PlanView(settings.extraction, optics, setup.site, self._area)
        self._scene = Scene(optics, setup, getattr(sensor, "has_pose", True))
        self._has_begun, self._numbers = False, count()
        self._errors = SharedErrors(settings)
        self._parked, self.tally = Parked(), Tally()

    @cached_property
    def _network(self) -> Network:
        return Network(self._settings.network)

    def learn_from(self, footage: Footage) -> None:
        size = min(sample_size(self.optics, self._settings.background), len(footage.numbers))
        places = np.linspace(0, len(footage.numbers) - 1, size).round().astype(int)
        self._scene.learn(footage.frames([footage.numbers[place] for place in places]))
        self._adopt(self._scene.optics)

    def rewind(self) -> None:
        """It takes no part in a first pass."""

    def observe(self, data: object, dt: float) -> View:
        frame = as_frame(data, self.optics.camera, next(self._numbers))
        return self._scene.view_of(frame, dt)

    def margin(self, centres: Array) -> Array:
        """Near the camera, the upper body may be all that is in the image."""
        return self.optics.camera.margin(np.stack([centres, centres * [1, 1, _CHEST]])).max(axis=0)

    def weigh(self, view: View, tracks: Sequence[Track], dt: float) -> list[Birth]:
        self._adopt(view.optics)
        self._parked.erase_from(view, dt)
        self._errors.expect(tracks)
        self._weigh(view, tracks, tracks, self._likelihoods)
        settings, is_first, self._has_begun = self._settings.extraction, not self._has_begun, True
        if settings.source == "unexplained":
            pixels = self._silhouette.unexplained(view, tracks)
        else:
            pixels = np.ones(view.depth.shape, np.float32)
        known, spread = estimates_of(tracks)[:, FLOOR], settings.floor_spread
        if settings.method == "scores":
            found = self._plan_view.candidates(view, pixels, known, anywhere=is_first)
            return [Birth(one.position, spread, _NEW, score=one.score) for one in found]
        spreads = np.diag([spread, spread, _HEIGHT_SPREAD])
        found = self._plan_view.found_by(
            self._network, view, pixels, known, people_among(tracks), anywhere=is_first
        )
        return [Birth(one.position, spreads, _NEW * one.score, one.height, one.score) for one in found]

    def assess(self, view: View, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        """An image updates existence by its likelihood ratio (Vo, Vo, Pham and Suter 2010)."""
        tracks = [*tracks, *born]
        if not tracks:
            return Evidence(np.empty(0), np.empty(0), np.empty((0, 2)), np.empty((0, 2, 2)), 0.0, 0.0)
        self._weigh(view, born, tracks, self._first_likelihoods)
        for likelihood in self._likelihoods:
            likelihood.remember(view, tracks)
        fit, visible, colours = self._silhouette.assess(view, tracks, dt)
        self._note_bodies(tracks, visible)
        # A change of light fits too, so nothing counts beyond what depth bears out.
        fit = np.minimum(np.minimum(fit, _MOST_FIT * visible), _FULL_VIEW + _USUAL_FIT)
        log_ratios = _EVIDENCE * dt * (fit - np.where(visible >= SEEN, _USUAL_FIT, _HIDDEN_FIT))
        if self._settings.screening:
            log_ratios += classify(self._network, view, tracks, visible, dt)
            if things := parked_among(tracks):
                self._parked.add(view, things, [track for track in tracks if not track.is_thing])
        # Depth places a body so sharply that the estimate is its own.
        positions, heights = estimates_of(tracks)[:, FLOOR], np.array([track.height for track in tracks])
        errors = np.array([track.covariance + track.shared_error for track in tracks]) + 1e-4 * np.eye(2)
        errors *= max(1.0, _ALIKE / dt)
        looks = heights, colours * self.optics.has_colour
        # Neighbours are told apart by their pixels in every frame, on which the linker cannot improve.
        return Evidence(log_ratios, visible, positions, errors, 0.0, _CLUTTER, 0.0, *looks)

    def _adopt(self, optics: Optics) -> None:
        if optics.camera != self.optics.camera:
            self._plan_view = PlanView(self._settings.extraction, optics, self._site, self._area)
            self._parked = Parked()
        self.optics = optics

    def _named(self, names: Sequence[str]) -> list[Likelihood]:
        return [self._silhouette if name == "silhouette" else likelihood_named(name) for name in names]

    def _weigh(
        self, view: View, tracks: Sequence[Track], everyone: Sequence[Track], likelihoods: list[Likelihood]
    ) -> None:
        def weigh(tracks: Sequence[Track], particles: Array) -> None:
            ellipsoids, logs = particles[ELLIPSOID].transpose(1, 2, 0), np.zeros(particles.shape[1:])
            for likelihood in likelihoods:
                # The others may count on each ellipsoid's numbers lying together.
                own = ellipsoids if isinstance(likelihood, Silhouette | Exclusion) else ellipsoids.copy()
                logs += likelihood.log_likelihood(view, tracks, own, everyone)
            summarise(tracks, particles, Weights.from_log(logs))

        if not tracks:
            return
        particles, precise = particles_of(tracks), []
        for _ in range(rough := self._settings.passes - 1):
            weigh(tracks, np.ascontiguousarray(particles[..., ::_ROUGH_SHARE]))
        for row, track in enumerate(tracks):
            if rough and track.steps and track.is_thing and not track.id:  # An object needs no exact place.
                own, track.weights = track.weights, np.zeros(particles.shape[2])
                track.weights[::_ROUGH_SHARE] = own
            else:
                precise.append(row)
        if precise:
            weigh([tracks[row] for row in precise], particles.take(precise, axis=1))

    def _note_bodies(self, tracks: Sequence[Track], visible: Array) -> None:
        estimates = estimates_of(tracks)
        errors = self._errors.of(tracks, estimates, self.optics)
        heights = (estimates[:, Z] + estimates[:, HEIGHT] / 2).tolist()
        for track, error, height, share in zip(tracks, errors, heights, visible.tolist(), strict=True):
            if share >= SEEN or not track.visible:
                track.shared_error, track.height = error, height
