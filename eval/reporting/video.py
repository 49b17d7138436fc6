"""The annotated frames as a video that any browser plays."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
import cv2
import numpy as np
import pandas as pd

from eval.reporting.angle_overlay import AngleOverlay
from eval.reporting.overlay import Overlay
from eval.reporting.scan_overlay import ScanOverlay
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.progress import with_progress
from sim.formats.footage.footage import Footage
from sim.formats.recording import Sensed
from sim.formats.scans import Scans

_TRAIL = 1.5  # s
_BUDGET = 150e6  # Bytes, so that the page of a long recording still opens.
_ENCODERS = (
    ("libx264", "mp4", {"crf": "27", "preset": "veryfast"}),
    ("libvpx-vp9", "webm", {"crf": "40", "deadline": "realtime", "cpu-used": "8"}),
)


@dataclass(frozen=True)
class Video:
    media_type: str
    data: bytes
    poster: bytes  # JPEG of the busiest frame.


def encoder() -> tuple[str, str, dict[str, str]]:
    """A codec that this PyAV has, with its container and options."""
    for one in _ENCODERS:
        if one[0] in av.codecs_available:
            return one
    raise InputError("PyAV has neither H.264 nor VP9. Try: pip install --only-binary av --force-reinstall av")


def make_video(
    sensed: Sensed, tracks: pd.DataFrame, missed: pd.DataFrame, particles: Array, *, progress: bool
) -> Video:
    """`tracks` are on the sensor's frames, in order."""
    overlay: Any = (
        Overlay(sensed)
        if isinstance(sensed, Footage)
        else ScanOverlay(sensed)
        if isinstance(sensed, Scans)
        else AngleOverlay(sensed, particles)
    )
    frames: Iterable[Any] = sensed.frames()
    buffer, poster = io.BytesIO(), b""
    codec, container_format, options = encoder()
    rate = Fraction(sensed.frame_rate).limit_denominator(1001)
    busiest = tracks["frame"].mode().min() if len(tracks) else 0
    stride = max(1, int(np.gcd.reduce(tracks["frame"].to_numpy(int) - busiest)))
    bits = int(min(8 * _BUDGET * sensed.frame_rate / sensed.frame_count, 4e6))
    with av.open(buffer, "w", format=container_format) as container:
        stream = container.add_stream(
            codec, rate=rate, options=options | {"maxrate": str(bits), "bufsize": str(2 * bits)}
        )
        (stream.height, stream.width), stream.pix_fmt, stream.gop_size = overlay.shape, "yuv420p", 30
        for frame in with_progress(frames, "Drawing", sensed.frame_count, show=progress):
            # Tracks that are slower than the frames are shown until their next row.
            shown = frame.number - (frame.number - busiest) % stride
            now = _frames(tracks, shown, shown)
            recent = _frames(tracks, frame.number - _TRAIL * sensed.frame_rate, frame.number)
            trails = [trail for _, trail in recent[recent["id"].isin(now["id"])].groupby("id")]
            image = overlay.draw(frame, now, trails, _frames(missed, shown, shown))
            if not poster or frame.number == busiest:
                poster = cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes()
            picture = av.VideoFrame.from_ndarray(image, format="rgb24")
            picture.pts, picture.time_base = frame.number, 1 / rate  # A lost frame leaves the rest on time.
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return Video(f"video/{container_format}", buffer.getvalue(), poster)


def _frames(table: pd.DataFrame, first: float, last: float) -> pd.DataFrame:
    return table.iloc[table["frame"].searchsorted(first) : table["frame"].searchsorted(last, "right")]
