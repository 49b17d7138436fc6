"""Reading a stereo pair with its misalignment and its lag corrected."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.formats.lost_frames import note_lost
from sim.formats.sensors.depth.footage import Footage, Frame, StereoCameras
from sim.vision.rigs import Matching
from tracker.core.health import Health
from tracker.sensors.depth.checks.pair_errors import PairErrors, errors_from, matches_in, row_terms

_SURVEYED, _FEWEST, _REMEMBERED = 16, 3, 16  # Frames.
_EVERY, _AT_FIRST = 20.0, 0.25  # Time between checks once the lag is known, and until then, s.
# Misalignment that is corrected, pixels: where the pair is matched anyway, and where depth is stored.
_WORTH_ALIGNING, _WORTH_MATCHING = 0.15, 0.5
_WORTH_TIMING = 0.15  # Error of disparity from a lag that is corrected, pixels.
_SURE = 4.0  # Standard errors.
_FLOW_WIDTH = 320  # Pixels.


@dataclass(frozen=True)
class _Remedy:
    rows: tuple[float, ...] = ()  # As in `PairErrors`; none if they are aligned.
    frames: int = 0  # The right image is taken from so many frames earlier.
    fraction: float = 0.0  # The lag that is left, frames.

    @property
    def matches_anew(self) -> bool:
        return bool(self.rows or self.frames)


def with_pair_checked(footage: Footage, health: Health, *, is_causal: bool) -> Footage:
    if (cameras := footage.eyes()) is None:
        return footage
    check = _PairCheck(footage, cameras, health)
    if not is_causal:
        check.survey()
    return replace(footage, reader=check.frames)


class _PairCheck:
    def __init__(self, footage: Footage, cameras: StereoCameras, health: Health) -> None:
        self._footage, self._cameras, self._health = footage, cameras, health
        self._focal_baseline = cameras.rig.camera.fx * cameras.rig.baseline
        self._matches: deque[Array] = deque(maxlen=_REMEMBERED)
        self._remedy, self._errors, self._checks = _Remedy(), PairErrors(), 0

    def survey(self) -> None:
        """Look at frames from all over the recording, until the lag is known well enough."""
        shares = (np.arange(_SURVEYED) * 0.618034 + 0.3) % 1
        for number in dict.fromkeys((1 + shares * (self._footage.frame_count - 2)).astype(int).tolist()):
            for frame in () if self._is_settled else self._footage.decoded([number]):
                self._check(frame)

    def frames(self, numbers: Sequence[int]) -> Generator[Frame, None, None]:
        """A check needs the frame after, so it is made on the frame before the one that is read."""
        pending, last, is_sample = list(numbers), None, len(numbers) < len(self._footage.numbers) / 4
        checked_at = self._footage.start
        while pending:
            remedy = self._remedy
            for frame in self._read(pending, remedy):
                yield frame
                wait = _EVERY if self._is_settled or self._checks > 4 * _SURVEYED else _AT_FIRST
                if last and not is_sample and frame.time >= checked_at + wait:
                    checked_at = frame.time
                    self._check(last)
                last = frame
                if self._remedy != remedy:
                    pending = [number for number in pending if number > frame.number]
                    break
            else:
                return

    @property
    def _is_settled(self) -> bool:
        errors = self._errors
        doubt = errors.lag_error * errors.speed if errors.speed else np.inf
        return self._checks >= _FEWEST and doubt < max(
            _WORTH_TIMING / 3, 0.04 * abs(errors.lag) * errors.speed
        )

    def _check(self, frame: Frame) -> None:
        number, self._checks = frame.number, self._checks + 1
        lefts = [one for one in self._cameras.images(0, range(number - 1, number + 2)) if one is not None]
        if len(lefts) < 3 or (right := next(self._cameras.images(1, [number]))) is None:
            return
        disparity = np.divide(
            self._focal_baseline, frame.depth, where=frame.depth > 0, out=np.zeros_like(frame.depth)
        )
        self._matches.append(matches := matches_in(lefts, right, disparity))
        if own := errors_from(matches):
            self._health.note(frame.time, misalignment=own.misalignment)
        if errors := errors_from(np.vstack(self._matches)):
            self._errors = errors
            self._prescribe(errors)

    def _prescribe(self, errors: PairErrors) -> None:
        """The remedy changes only for a clear gain, since each change opens the files again."""
        old, health = self._remedy, self._health
        is_late = (
            abs(errors.lag) > _SURE * errors.lag_error and abs(errors.lag) * errors.speed > _WORTH_TIMING
        )
        lag = errors.lag * is_late
        if abs(lag - round(lag)) < max(0.15 * abs(round(lag)), 2 * errors.lag_error * is_late):
            lag = round(lag)
        if abs(lag - old.frames - old.fraction) * errors.speed < _WORTH_TIMING / 2:
            lag = old.frames + old.fraction
        least = _WORTH_MATCHING if self._cameras.has_stored_depth and not round(lag) else _WORTH_ALIGNING
        rows = old.rows
        if np.abs(errors.rows - (rows or 0.0)).max() > _WORTH_ALIGNING:
            rows = tuple(errors.rows.tolist()) if abs(errors.misalignment) > least or rows else ()
        self._remedy = _Remedy(rows, round(lag), lag - round(lag))
        health.estimates["misalignment"] = round(errors.misalignment, 4)
        if errors.speed:
            health.estimates["lag"] = round(errors.lag / self._footage.frame_rate, 5)
        if rows:
            health.corrections["rows"] = f"a vertical misalignment of {abs(errors.misalignment):.2f} px"
        health.corrections.pop("lag", None)
        if lag:
            health.corrections["lag"] = (
                f"a lag of {1000 * abs(lag) / self._footage.frame_rate:.0f} ms between its cameras"
            )

    def _read(self, numbers: Sequence[int], remedy: _Remedy) -> Iterator[Frame]:
        frames = self._matched(numbers, remedy) if remedy.matches_anew else self._footage.decoded(numbers)
        return _without_lag(frames, remedy.fraction, self._focal_baseline) if remedy.fraction else frames

    def _matched(self, numbers: Sequence[int], remedy: _Remedy) -> Iterator[Frame]:
        footage, cameras, camera = self._footage, self._cameras, self._cameras.rig.camera
        x, y = np.meshgrid(
            np.arange(camera.width, dtype=np.float32), np.arange(camera.height, dtype=np.float32)
        )
        drops = row_terms(2 * x / camera.width - 1, 2 * y / camera.height - 1) @ (remedy.rows or np.zeros(4))
        rows = (y + drops).astype(np.float32)
        lefts, rights = (
            cameras.images(0, numbers),
            cameras.images(1, [number - remedy.frames for number in numbers]),
        )
        matching = cameras.rig if footage.is_sample(numbers) else Matching(cameras.rig)
        colours = footage.colours(numbers) if cameras.has_own_colour else repeat(None)
        for number, left, right, colour in zip(numbers, lefts, rights, colours, strict=False):
            if left is None or (cameras.has_own_colour and colour is None):
                note_lost(footage.lost, number, "its image is missing or damaged.")
            elif right is not None:
                right = cv2.remap(right, x, rows, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
                yield Frame(
                    number,
                    footage.time_of(number),
                    left if colour is None else colour,
                    matching.depth(left, right),
                )


def _without_lag(frames: Iterator[Frame], lag: float, focal_baseline: float) -> Iterator[Frame]:
    """Whatever moves along the baseline has that motion in its disparity. Optical flow takes it out again."""
    flow, last = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST), None
    flow.setFinestScale(0)
    flow.setVariationalRefinementIterations(0)
    for frame in frames:
        grey, size = cv2.cvtColor(frame.colour, cv2.COLOR_RGB2GRAY), frame.depth.shape[::-1]
        scale = 1 / max(1, round(size[0] / _FLOW_WIDTH))
        small = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        if last and frame.number - last[0] <= 2:
            back = flow.calc(small, last[1], None)[..., 0]
            back -= np.median(back[::8, ::8])  # Shake moves both images alike.
            gains = cv2.resize(back * (-lag / scale / (frame.number - last[0]) / focal_baseline), size)
            frame = replace(frame, depth=frame.depth / np.maximum(1 + gains * frame.depth, 0.5))
        last = frame.number, small
        yield frame
