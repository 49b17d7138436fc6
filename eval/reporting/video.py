"""The annotated frames as a video that any browser plays."""

import io
from dataclasses import dataclass
from fractions import Fraction

import av
import cv2
import pandas as pd

from eval.reporting.overlay import Overlay
from sim.common.progress import with_progress
from sim.formats.footage.footage import Footage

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


def make_video(footage: Footage, tracks: pd.DataFrame, missed: pd.DataFrame, *, progress: bool) -> Video:
    """`tracks` are on the footage's frames, in order."""
    overlay, buffer, poster = Overlay(footage), io.BytesIO(), b""
    codec, container_format, options = next(one for one in _ENCODERS if one[0] in av.codecs_available)
    rate = Fraction(footage.frame_rate).limit_denominator(1001)
    busiest = tracks["frame"].mode().min() if len(tracks) else 0
    bits = int(min(8 * _BUDGET * footage.frame_rate / footage.frame_count, 4e6))
    with av.open(buffer, "w", format=container_format) as container:
        stream = container.add_stream(
            codec, rate=rate, options=options | {"maxrate": str(bits), "bufsize": str(2 * bits)}
        )
        (stream.height, stream.width), stream.pix_fmt, stream.gop_size = overlay.shape, "yuv420p", 30
        for frame in with_progress(footage.frames(), "Drawing", footage.frame_count, show=progress):
            now = _frames(tracks, frame.number, frame.number)
            recent = _frames(tracks, frame.number - _TRAIL * footage.frame_rate, frame.number)
            trails = [trail for _, trail in recent[recent["id"].isin(now["id"])].groupby("id")]
            image = overlay.draw(frame, now, trails, _frames(missed, frame.number, frame.number))
            if not poster or frame.number == busiest:
                poster = cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes()
            picture = av.VideoFrame.from_ndarray(image, format="rgb24")
            picture.pts, picture.time_base = frame.number, 1 / rate  # A lost frame leaves the rest on time.
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return Video(f"video/{container_format}", buffer.getvalue(), poster)


def _frames(table: pd.DataFrame, first: float, last: float) -> pd.DataFrame:
    return table.iloc[table["frame"].searchsorted(first) : table["frame"].searchsorted(last, "right")]
