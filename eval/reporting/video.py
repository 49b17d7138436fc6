"""The annotated frames as a video that any browser plays."""

import io
from dataclasses import dataclass
from fractions import Fraction

import av
import cv2

from eval.reporting.mosaic import Mosaic
from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.formats.measurements import Clock

_TICK = Fraction(1, 6000)  # s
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


def make_video(mosaic: Mosaic, clock: Clock, busiest: float, *, progress: bool) -> Video:
    """One picture for each frame of the clock, at its own time. The poster is of the time `busiest`."""
    buffer, poster = io.BytesIO(), b""
    codec, container_format, options = encoder()
    start, rate = clock.times[0], Fraction(clock.frame_rate).limit_denominator(1001)
    bits = int(min(8 * _BUDGET / (clock.times[-1] - start + 1 / clock.frame_rate), 4e6))
    with av.open(buffer, "w", format=container_format) as container:
        stream = container.add_stream(
            codec, rate=rate, options=options | {"maxrate": str(bits), "bufsize": str(2 * bits)}
        )
        (stream.height, stream.width), stream.pix_fmt, stream.gop_size = mosaic.shape, "yuv420p", 30
        stream.codec_context.time_base, tick = _TICK, -1
        for time in with_progress(clock.times.tolist(), "Drawing", clock.frame_count, show=progress):
            image = mosaic.at(time)
            if not poster or abs(time - busiest) < 0.5 / clock.frame_rate:
                poster = cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes()
            picture, tick = (
                av.VideoFrame.from_ndarray(image, format="rgb24"),
                max(tick + 1, round((time - start) / _TICK)),
            )
            picture.pts, picture.time_base = tick, _TICK
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return Video(f"video/{container_format}", buffer.getvalue(), poster)
