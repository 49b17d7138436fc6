"""The annotated frames as a video that any browser plays."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import av
import cv2
import numpy as np

from eval.reporting.clips import Clips
from sim.common.ahead import Worker
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.progress import with_progress

_TICK = Fraction(1, 6000)  # s
_BUDGET = 5.5e6  # Bytes, so that the page can be sent by email.
_ENCODERS = (
    ("libx264", "mp4", {"crf": "28", "preset": "superfast"}),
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
    draw: Callable[[float], Array], shape: tuple[int, int], clips: Clips, busiest: float, *, progress: bool
) -> Video:
    """`draw` gives the picture of a time. The poster is that nearest to the time `busiest`."""
    buffer, poster = io.BytesIO(), b""
    codec, container_format, options = encoder()
    rate = Fraction(clips.frame_rate).limit_denominator(1001)
    bits = int(min(8 * _BUDGET / (clips.duration + 2), 4e6))  # The encoder's buffer holds 2 s more.
    poster_index = np.abs(clips.times - busiest).argmin()
    with av.open(buffer, "w", format=container_format) as container, Worker(backlog=4) as worker:
        stream = container.add_stream(
            codec, rate=rate, options=options | {"maxrate": str(bits), "bufsize": str(2 * bits)}
        )
        (stream.height, stream.width), stream.pix_fmt, stream.gop_size = shape, "yuv420p", 30
        stream.codec_context.time_base, tick = _TICK, -1

        def encode(picture: av.VideoFrame | None) -> None:
            container.mux(stream.encode(picture))

        times = with_progress(clips.times.tolist(), "Drawing", len(clips.times), show=progress)
        for index, time in enumerate(times):
            image = draw(time)
            if index == poster_index:
                poster = cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes()
            picture, tick = (
                av.VideoFrame.from_ndarray(image, format="rgb24"),
                max(tick + 1, round(clips.positions[index] / _TICK)),
            )
            picture.pts, picture.time_base = tick, _TICK
            worker.submit(partial(encode, picture))
        worker.submit(partial(encode, None))
        worker.finish()
    return Video(f"video/{container_format}", buffer.getvalue(), poster)
