"""A depth camera's frames, corrected for what its checks find."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Frame
from tracker.core.sensor_model import Setup
from tracker.sensors.depth.checks.correction import Correction, corrected_depth, disparity_stretch
from tracker.sensors.depth.checks.findings import note_correction
from tracker.sensors.depth.checks.registration import Registration, coarse_camera, empty_depth
from tracker.sensors.depth.checks.site_depth import SiteDepth
from tracker.sensors.depth.checks.stabiliser import Stabiliser
from tracker.sensors.depth.checks.turns import degrees_of, turned_depth
from tracker.sensors.depth.view import Optics

_LEAST_AGREEMENT = 0.12  # The share of the depth that must lie on the site for its fit to be accepted.
_WORTH_GAINING, _WORTH_MOVING = 0.04, 0.09  # A smaller gain in that share and shift, m, is no correction.
_DEPTH_EVERY, _CALM = 0.5, 0.25  # Time between looks at the depth, and at the image of a steady camera, s.
_KNOCK, _SETTLING = 0.3, 4  # A turn of so many degrees that holds for so many frames is the new pose.
_SUDDEN = 2.0  # A turn that grew within this time is a knock, and a slower one is drift, s.
_SHAKE = 0.04  # Degrees.
_MOVED, _COVERED, _BLIND = 0.3, 0.9, 0.25  # Shares of the scene: now farther, now nearer, and still measured.
_PATIENCE = 2.0  # For which those must hold, s.


class SelfCheck:
    def __init__(self, optics: Optics, setup: Setup, has_pose: bool) -> None:
        """Without a pose of its own, a camera is placed by its floor already, and is only kept steady."""
        self.optics, self._health = optics, setup.health
        self._stated = self._correction = Correction(optics.camera)
        site, settings = SiteDepth(setup.site), setup.settings.checks
        self._registration = Registration(optics.camera, optics.noise, site, settings)
        self._is_placed = not has_pose
        self._focal_baseline = optics.noise.focal_baseline or 0.0
        self._stabiliser: Stabiliser | None = None
        self._turns: deque[tuple[float, Array]] = deque(maxlen=_SETTLING)
        self._shakes: deque[float] = deque(maxlen=50)
        self._turned_before, self._drifted, self._last_still = np.eye(3), 0.0, 0.0
        self._age = self._depth_due = self._calm_until = self._unlike_for = self._blind_for = 0.0
        self._health.note_pose(optics.camera)
        self._adopt(self._correction)

    def aligned(self, frames: Iterable[Frame]) -> list[Frame]:
        """Frames from all over a recording, brought to the view of the first."""
        steady: list[Frame] = []
        for frame in frames:
            if self._stabiliser is None:
                self._stabiliser = Stabiliser(self.optics, frame)
            self._stabiliser.follow(frame, checks_depth=True)
            steady.append(self._stabiliser.steadied(frame, steady[0] if steady else None))
        if self._stabiliser:
            self._stabiliser.turn, self._stabiliser.drift = np.eye(3), 0.0
        return steady

    def steadied(self, frame: Frame, dt: float) -> Frame:
        """The next frame, in the reference view."""
        stabiliser = self._stabiliser = self._stabiliser or Stabiliser(self.optics, frame)
        self._age += dt
        before, is_due = stabiliser.turn, self._age >= self._depth_due
        if not is_due and self._age < self._calm_until:
            return stabiliser.steadied(frame)
        stabiliser.follow(frame, checks_depth=is_due)
        self._turns.append((degrees_of(stabiliser.turn), stabiliser.turn))
        self._shakes.append(degrees_of(stabiliser.turn @ before.T) / math.sqrt(2))
        self._last_still = self._age if self._turns[-1][0] < _KNOCK / 2 else self._last_still
        is_calm = len(self._shakes) > 5 and max(self._shakes[-1], median(self._shakes)) < _SHAKE / 2
        self._calm_until = self._age + _CALM * (is_calm and self._turns[-1][0] < _KNOCK)
        if is_due:
            self._depth_due = self._age + _DEPTH_EVERY
            self._take_stock(stabiliser, frame, max(dt, _DEPTH_EVERY))
        return stabiliser.steadied(frame)

    def corrected(self, frame: Frame) -> Frame:
        """A steadied frame with its depth corrected."""
        return replace(frame, depth=corrected_depth(frame.depth, self._gains, self._correction.offset))

    def calibrate(self, frames: Sequence[Frame]) -> None:
        """Fit the pose and the errors of depth to steadied frames."""
        scene = self._scene_of(frames)
        if self._is_placed or not scene.any():
            return
        fit, health = self._registration.fit(scene, self._stated), self._health
        gain = fit.agreement - fit.stated_agreement
        health.estimates["agreement"] = round(max(fit.agreement, fit.stated_agreement), 3)
        health.faults.pop("floor", None)
        if fit.agreement < _LEAST_AGREEMENT:
            health.faults["floor"] = (
                f"Only {fit.agreement:.0%} of its depth lies on the floor and the site, so its pose could "
                "not be checked."
            )
        is_better = gain > _WORTH_GAINING or (
            gain > -0.01 and self._shift_of(scene, fit.correction) > _WORTH_MOVING
        )
        self._adopt(fit.correction if is_better and fit.agreement >= _LEAST_AGREEMENT else self._stated)
        note_correction(health, self._stated, self._correction, self._focal_baseline)

    def refer_to(self, colour: Array, frames: Sequence[Frame] = ()) -> None:
        """Take the background's colour, and the depth of steadied frames, as the reference."""
        if stabiliser := self._stabiliser:
            stabiliser.refer_to(colour, self._scene_of(frames) if frames else stabiliser.scene)

    def lasting_turn(self) -> Array | None:
        """If the camera has come to rest in a new pose, make that the reference view and return the turn."""
        if (
            not self._stabiliser
            or len(self._turns) < _SETTLING
            or min(one[0] for one in self._turns) < _KNOCK
        ):
            return None
        left, _, right = np.linalg.svd(np.mean([one[1] for one in self._turns], axis=0))
        turn, health, camera = left @ right, self._health, self.optics.camera
        if self._age - self._last_still < _SUDDEN:
            health.note_knock(degrees_of(turn))
        else:
            self._drifted += degrees_of(turn)
            health.corrections["turning"] = f"a slow turn of {self._drifted:.2f}°"
        self._stabiliser.scene = turned_depth(self._stabiliser.scene, coarse_camera(camera), turn)
        self._stabiliser.turn, self._turned_before = (
            self._stabiliser.turn @ turn.T,
            turn @ self._turned_before,
        )
        self._turns.clear()
        self._stated, moved = (
            replace(one, camera=one.camera.placed(one.camera.centre, turn @ one.camera.axes))
            for one in (self._stated, self._correction)
        )
        self._adopt(moved)
        return turn

    def is_lost(self) -> bool:
        """Whether the view has changed in a way that no turn explains. It then starts again."""
        if self._unlike_for < _PATIENCE:
            return False
        self._health.faults["lost"] = (
            f"Its whole view changed before {self._health.moment}. The floor and the background were found "
            "again, but its heading and position may now be wrong."
        )
        self._stabiliser, self._unlike_for, self._is_placed = None, 0.0, False
        self._turns.clear()
        return True

    def _take_stock(self, stabiliser: Stabiliser, frame: Frame, dt: float) -> None:
        change, health = stabiliser.change, self._health
        is_blind = change.measured < _BLIND
        is_unlike = not is_blind and (change.farther > _MOVED or change.nearer > _COVERED)
        self._unlike_for = (self._unlike_for + dt) * is_unlike
        self._blind_for = (self._blind_for + dt) * is_blind
        if self._blind_for >= _PATIENCE and "blind" not in health.faults:
            health.faults["blind"] = (
                f"It lost most of its depth before {health.moment}. It may be covered, dark or dazzled."
            )
        health.note(
            depth_share=(frame.depth[::8, ::8] > 0).mean(),
            turn_deg=degrees_of(stabiliser.turn @ self._turned_before),
        )
        if self.optics.has_colour:
            health.note(brightness=frame.colour[::8, ::8].mean())
        if self._focal_baseline:
            health.note(disparity_offset=(self._correction.offset - stabiliser.drift) * self._focal_baseline)
        if abs(drift := stabiliser.drift * self._focal_baseline) > 0.2:
            health.corrections["drift"] = f"a drift of {-drift:+.2f} px in disparity"
        if len(self._shakes) > 10 and (shake := median(self._shakes)) > _SHAKE:
            health.corrections["shake"] = f"shake of {shake:.2f}°"

    def _scene_of(self, frames: Sequence[Frame]) -> Array:
        return empty_depth(frames, self.optics.camera, self.optics.noise)

    def _shift_of(self, scene: Array, found: Correction) -> float:
        """How far a correction moves what the camera sees, m."""
        camera = coarse_camera(self._stated.camera)
        points = (camera.centre + camera.pixel_rays() * scene[..., None])[scene > 0][::20]
        moves = self._stated.floor_shifts(points) @ found.since(self._stated)
        return float(np.median(np.hypot(*moves.T)))

    def _adopt(self, correction: Correction) -> None:
        if correction.camera != self.optics.camera:
            self.optics = self.optics.posed(correction.camera)
            self._health.note_pose(correction.camera)
        self.optics, self._correction = replace(self.optics, floor_errors=correction.floor_errors), correction
        self._gains = 1 + np.float32(correction.distortion) * disparity_stretch(correction.camera)
