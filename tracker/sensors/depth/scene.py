"""From a camera's frames to views: checked, corrected, and held against the background."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sim.common.kernels import Array
from sim.common.past_sample import PastSample
from sim.formats.sensors.depth.footage import Frame
from tracker.core.sensor_model import Setup
from tracker.sensors.depth.background import Background, sample_size
from tracker.sensors.depth.checks.self_check import SelfCheck
from tracker.sensors.depth.checks.turns import turned, turned_depth
from tracker.sensors.depth.view import Optics, View

_SETTLED = 15.0  # From then on, a background that was learned from the past only follows changes, s.
_CALIBRATE_AFTER = 3.0  # While it is learned, the pose is fitted again once its age has grown so many times.
_REFRESH = 60.0  # Time between new reference images, s.


class Scene:
    def __init__(self, optics: Optics, setup: Setup, has_pose: bool) -> None:
        self.optics, self._setup = optics, setup
        self._check = SelfCheck(optics, setup, has_pose) if setup.settings.checks.enabled else None
        self._background: Background | None = None
        self._past: PastSample[Frame] | None = None
        self._calibration_due = self._since_refresh = 0.0
        self._start_again()

    def learn(self, frames: Iterable[Frame]) -> None:
        """Start from any frames, even crowded. Without this, it is learned from the frames so far."""
        if sample := self._check.aligned(frames) if self._check else list(frames):
            self._learn(sample, calibrates=True)
            self._past = None

    def view_of(self, frame: Frame, dt: float) -> View:
        check = self._check
        if check and check.is_lost():
            self._start_again()
        steady = check.steadied(frame, dt) if check else frame
        if self._past and self._past.wants(dt) and self._past.add(_copy_of(steady)):
            age = self._past.age
            self._learn(self._past.items, calibrates=age >= min(self._calibration_due, _SETTLED))
            if age >= self._calibration_due:
                self._calibration_due = max(1.0, _CALIBRATE_AFTER * age)
            self._past = self._past if age < _SETTLED else None
        assert self._background
        view = self._background.view_of(check.corrected(steady) if check else steady, dt).detached()
        if check:
            self._since_refresh += dt
            if (turn := check.lasting_turn()) is not None:
                self._follow_turn(check, self._background, turn, frame)
            if turn is not None or self._since_refresh > _REFRESH:
                check.refer_to(self._background.picture())
                self._since_refresh = 0.0
        return view

    def _start_again(self) -> None:
        self._past = PastSample(sample_size(self.optics, self._setup.settings.background))
        self._calibration_due = self._since_refresh = 0.0

    def _learn(self, frames: Sequence[Frame], *, calibrates: bool) -> None:
        if check := self._check:
            if calibrates:
                check.calibrate(frames)
            self.optics = check.optics
        corrected = map(check.corrected, frames) if check else frames
        self._background = Background(
            self.optics, self._setup.settings.background, self._setup.site, corrected
        )
        if check:
            check.refer_to(self._background.picture(), frames)

    def _follow_turn(self, check: SelfCheck, background: Background, turn: Array, frame: Frame) -> None:
        """All that was learned is carried over to the new view, and the frame fills its new margins."""
        self.optics, camera = check.optics, check.optics.camera
        background.turn(self.optics, turn, check.corrected(frame))
        if self._past:
            self._past.items = [
                replace(
                    one,
                    colour=turned(one.colour, camera, turn, frame.colour),
                    depth=turned_depth(one.depth, camera, turn, frame.depth),
                )
                for one in self._past.items
            ]


def _copy_of(frame: Frame) -> Frame:
    """A live device may reuse its buffers."""
    return replace(frame, colour=frame.colour.copy(), depth=frame.depth.copy())
