"""The colour and depth tracker."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from sim.common.ahead import one_ahead, sparing_cores
from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.footage.footage import Footage, Frame
from sim.world.site import inside
from tracker.filtering.weights import Weights
from tracker.interface import Person, check_order
from tracker.people.comebacks import parted_at_comebacks
from tracker.people.paths import Archive
from tracker.people.prediction import Predictor
from tracker.people.tracks import (
    CENTRE,
    ELLIPSOID,
    FLOOR,
    Track,
    estimates_of,
    particles_of,
    summarise,
)
from tracker.rgbd.background import Background
from tracker.rgbd.detector import Detector
from tracker.rgbd.echoes import without_echoes
from tracker.rgbd.life_cycle import BandRule, EvidenceRule
from tracker.rgbd.likelihoods.catalogue import likelihood_named
from tracker.rgbd.likelihoods.exclusion import Exclusion
from tracker.rgbd.likelihoods.protocol import Likelihood
from tracker.rgbd.likelihoods.silhouette import Silhouette
from tracker.rgbd.plan_view import PlanView
from tracker.rgbd.view import Optics, View
from tracker.settings import ExtractionSettings, TrackerSettings

# People this far outside the tracking area are still reported, lest error drop one who is inside, m.
_REPORTED_MARGIN = 0.3
_FEW_PARTICLES = 2000  # With no more than these, reading ahead earns more from a core than weighing does.
_RIM = 0.4  # People come and go this near the edge of the area or the view, m.
# Rounds of weighing before the last only place people roughly, for each other's sake.
_ROUGH_SHARE = 4


class RgbdTracker:
    """One particle filter a person, with the simulator's dynamics as its system model."""

    def __init__(
        self,
        footage: Footage,
        settings: TrackerSettings | None = None,
        *,
        seed: int = 0,
        keep_detections: bool = False,
    ) -> None:
        """The background is learned here, from a sample of the footage."""
        self.settings = settings = settings or TrackerSettings()
        site, optics, life = footage.site, Optics.of(footage), settings.life_cycle
        self._area, self._camera = site.tracked_floor(), optics.camera
        area = self._area.buffer(life.margin)
        self._reported = self._area.buffer(min(life.margin, _REPORTED_MARGIN))
        self._predictor = Predictor(settings, site, stream(seed, "tracker"))
        self._silhouette = Silhouette(settings.silhouette)
        self._likelihoods = self._named(settings.likelihoods)
        first = settings.extraction.likelihoods
        self._first_likelihoods = self._likelihoods if first is None else self._named(first)
        self._plan_view = PlanView(settings.extraction, optics, site, area)
        self._detector = None
        if keep_detections:
            self._detector = Detector(PlanView(ExtractionSettings(), optics, site, self._reported))
        self._archive = Archive(
            life.smoothing,
            self._predictor.repertoire,
            self._silhouette.appearance.clothes if footage.has_colour else None,
        )
        self._life_cycle: BandRule | EvidenceRule
        if life.rule == "band":
            self._life_cycle = BandRule(area, self._plan_view, settings.extraction.separation, self._archive)
        else:
            self._life_cycle = EvidenceRule(
                life, area, optics.camera, self._silhouette.appearance, self._archive
            )
        self._background = Background(optics, settings.background, site if footage.has_site else None)
        self._background.learn_from(footage)
        self._tracks: list[Track] = []
        self._frame_time, self._time, self._has_begun = 1 / footage.frame_rate, -np.inf, False

    def update(self, frame: Frame) -> list[Person]:
        """Advance every track by one frame and return the confirmed people."""
        return self._take_in(*self._compared(frame))

    def updates(self, frames: Iterable[Frame]) -> Iterator[tuple[int, float, list[Person]]]:
        """Each frame's number, time and `update`, for a caller that goes on to the end.

        It is quicker, since the background takes in the next frame meanwhile.
        """
        compared = (self._compared(frame) for frame in frames)
        is_light = self.settings.particles <= _FEW_PARTICLES and all(
            isinstance(likelihood, Silhouette | Exclusion) for likelihood in self._likelihoods
        )
        for view, frame, dt in one_ahead((view.detached(), frame, dt) for view, frame, dt in compared):
            with sparing_cores(1 if is_light else 0):
                people = self._take_in(view, frame, dt)
            yield frame.number, frame.time, people

    def paths(self) -> pd.DataFrame:
        """Everyone so far, from when they were first found, and smoothed if the settings ask."""
        unfinished, life = self._tracks + self._life_cycle.held_back(), self.settings.life_cycle
        table = self._archive.table(unfinished, self.settings.motion, with_support=True)
        if life.drop_echoes:
            table = without_echoes(table, self._is_within(table))
        if life.rule == "evidence":
            table = parted_at_comebacks(table, self._is_within(table))
            has_entered = inside(self._area, table[["x", "y"]].to_numpy())
            table = table[table["id"].isin(table["id"][has_entered])]
        table = table[inside(self._reported, table[["x", "y"]].to_numpy())]
        return table.drop(columns="support").reset_index(drop=True)

    def detections(self) -> pd.DataFrame:
        """What each frame so far showed by itself. Needs `keep_detections`."""
        if self._detector is None:
            raise ValueError("Build the tracker with keep_detections=True to have detections.")
        return self._detector.table()

    def _compared(self, frame: Frame) -> tuple[View, Frame, float]:
        check_order(frame.number, frame.time, self._time)
        dt, self._time = self._frame_time if self._time == -np.inf else frame.time - self._time, frame.time
        return self._background.view_of(frame, dt), frame, dt

    def _take_in(self, view: View, frame: Frame, dt: float) -> list[Person]:
        opening, self._has_begun = not self._has_begun, True
        if self._detector:
            self._detector.detect(view, frame.time)
        self._predictor.predict(self._tracks, dt)
        self._weigh(view, self._tracks, self._likelihoods)
        self._predictor.adapt(self._tracks)
        newcomers = self._extract(view, anywhere=opening)
        self._tracks += newcomers
        self._weigh(view, newcomers, self._first_likelihoods)
        self._learn(view, frame, dt)
        # One frame is one frame of evidence, however many were lost before it.
        usual = self.settings.every * self._frame_time
        self._tracks = self._life_cycle.review(self._tracks, frame.time, min(dt, usual))
        return [
            track.person(self.settings.motion)
            for track in self._tracks
            if track.id and inside(self._reported, track.position)
        ]

    def _is_within(self, table: pd.DataFrame) -> Array:
        waists = table[["x", "y"]].assign(z=table["height"] / 2).to_numpy()
        return inside(self._area.buffer(-_RIM), waists) & self._camera.sees(waists, -_RIM)

    def _named(self, names: Sequence[str]) -> list[Likelihood]:
        return [self._silhouette if name == "silhouette" else likelihood_named(name) for name in names]

    def _weigh(self, view: View, tracks: list[Track], likelihoods: list[Likelihood]) -> None:
        if not tracks:
            return
        everything = particles_of(tracks)
        for thinning in [_ROUGH_SHARE] * (self.settings.passes - 1) + [1]:
            particles = np.ascontiguousarray(everything[..., ::thinning])
            ellipsoids, logs = particles[ELLIPSOID].transpose(1, 2, 0), np.zeros(particles.shape[1:])
            for likelihood in likelihoods:
                # The others may count on each ellipsoid's numbers lying together.
                own = ellipsoids if isinstance(likelihood, Silhouette | Exclusion) else ellipsoids.copy()
                logs += likelihood.log_likelihood(view, tracks, own, self._tracks)
            summarise(tracks, particles, Weights.from_log(logs))

    def _extract(self, view: View, *, anywhere: bool) -> list[Track]:
        settings = self.settings.extraction
        if settings.source == "unexplained":
            pixels = self._silhouette.unexplained(view, self._tracks)
        else:
            pixels = np.ones(view.depth.shape, np.float32)
        known = estimates_of(self._tracks)[:, FLOOR]
        found = self._plan_view.candidates(view, pixels, known, anywhere=anywhere)
        self._predictor.check_room(len(known) + len(found))
        return [self._predictor.newcomer(one.position, settings.floor_spread, one.score) for one in found]

    def _learn(self, view: View, frame: Frame, dt: float) -> None:
        if not self._tracks:
            return
        for likelihood in self._likelihoods:
            likelihood.remember(view, self._tracks)
        self._silhouette.assess(view, self._tracks, dt)
        # An error that all of a body's pixels share does not average out, and lies along the line of sight.
        camera = view.optics.camera
        sight = estimates_of(self._tracks)[:, CENTRE] - camera.centre
        depth = np.maximum(sight @ camera.axes[2], 0.1)
        shared = sight[:, FLOOR] * (self.settings.depth_bias * view.optics.noise.at(depth) / depth)[:, None]
        for track, error in zip(self._tracks, shared, strict=True):
            track.note(
                frame.number, frame.time, np.outer(error, error) + self.settings.body_error**2 * np.eye(2)
            )
