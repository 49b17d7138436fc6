"""A stream of the frames in a video, at its own times."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import av
import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.images import check_sides

_SKIP_BEYOND = 30  # Frames.


class Video:
    first = 0
    in_order_only = False

    def __init__(self, path: Path, levels: bool, is_turned: bool = True) -> None:
        self._path, self._levels, self._is_turned = path, levels, is_turned
        try:
            with self._open() as container:
                if container.streams.audio and not container.streams.video:
                    raise InputError(f"{path}: has sound, but no pictures. Give a video.")
                stream, codec = container.streams.video[0], container.streams.video[0].codec_context
                check_sides(path, codec.width, codec.height)
                self.rate: float | None = float(stream.guessed_rate or stream.average_rate or 0) or None
                packets = [
                    (one.pts, one.dts, one.is_keyframe, one.is_discard)
                    for one in _packets(container)
                    if one.size
                ]
                if levels and codec.format.components[0].bits <= 8:
                    raise InputError(
                        f"{path}: has 8 bits a pixel, too few for depth. Use 16-bit PNG or FFV1."
                    )
                # AVI stores the order of decoding alone, so the times that are made up for it are wrong.
                is_shuffled, tick = container.format.name == "avi" and codec.has_b_frames, stream.time_base
                stated = _stated_length(container, self.rate)
        except (av.FFmpegError, IndexError, OSError, AttributeError):
            packets = []
        shown = [packet for packet in packets if not packet[3]]
        if not shown:
            raise InputError(
                f"{path}: is not a readable video. It may be empty or cut short. Check the file."
            )
        self.last, ticks = len(shown) - 1, [packet[1 if is_shuffled else 0] for packet in shown]
        is_timed = None not in ticks and len(set(ticks)) == len(ticks) and bool(tick)
        self.stamps: Array | None = (np.sort(ticks) - min(ticks)) * float(tick) if is_timed else None
        # Of the length that the file states. A camera that skips frames leaves gaps, which count as found.
        span = 0 if self.stamps is None else self.stamps[-1] * (self.rate or 0) + 1
        self.share_found = max(len(packets), span) / stated if stated else 1.0
        # Without them, frames can only be counted as they are decoded.
        self._ticks = np.sort(ticks) if is_timed and not is_shuffled else None
        keys = [(packet[0], index) for index, packet in enumerate(packets) if packet[2] and not packet[3]]
        self._keys = np.array(sorted(keys) if self._ticks is not None else [], np.int64).reshape(-1, 2)

    def read(self, numbers: Sequence[int]) -> Iterator[Array | InputError]:
        with self._open() as container:
            packets = enumerate(packet for packet in _packets(container) if packet.size)
            decoded, reached, frame = self._decode(container, packets, 0), -1, None
            for number in numbers:
                # Seeking is inexact in some containers, and passing over packets costs little.
                if (key := self._key_before(number)) > reached + _SKIP_BEYOND:
                    container.streams.video[0].codec_context.flush_buffers()
                    decoded = self._decode(container, packets, key)
                while reached < number:
                    reached, frame = next(decoded, (self.last + 1 + number, None))
                if reached == number and frame is not None:
                    yield self._image(frame)
                else:
                    yield InputError(f"{self._path}: frame {number} is missing or damaged.")

    def _image(self, frame: Any) -> Array:
        form = frame.format
        if self._levels and not form.is_rgb and (form.is_planar or len(form.components) == 1):
            # As stored, since a conversion would stretch 10 or 12 bits over 16.
            kind = (">" if form.is_big_endian else "<") + ("f4" if form.components[0].bits == 32 else "u2")
            plane = frame.planes[0]
            rows = np.frombuffer(plane, np.uint8)[: plane.height * plane.line_size].reshape(plane.height, -1)
            image = rows.view(kind)[:, : frame.width].astype(kind[1:])
        elif self._levels or form.name.startswith("gray16"):
            image = frame.to_ndarray(format="gray16le")
            image = image if self._levels else np.dstack([image] * 3)
        else:
            image = frame.to_ndarray(format="rgb24")
        turns = round(frame.rotation / 90) % 4 if self._is_turned else 0
        return np.ascontiguousarray(np.rot90(image, turns))

    def _key_before(self, number: int) -> int:
        """The packet from which a frame can be decoded."""
        if self._ticks is None or not 0 <= number <= self.last:
            return 0
        position = np.searchsorted(self._keys[:, 0], self._ticks[number], "right") - 1
        return int(self._keys[position, 1]) if position >= 0 else 0

    def _open(self) -> Any:
        # A playlist must not lead the reader to the network.
        return av.open(str(self._path.absolute()), options={"protocol_whitelist": "file"})

    def _decode(
        self, container: Any, packets: Iterator[tuple[int, Any]], first: int
    ) -> Iterator[tuple[int, Any]]:
        codec, count = container.streams.video[0].codec_context, 0
        while True:
            index, packet = next(packets, (first, None))  # None drains the decoder.
            if index < first:
                continue
            try:
                frames = codec.decode(packet)
            except av.FFmpegError:
                frames, count = [], count + 1
            for frame in frames:
                if self._ticks is not None and frame.pts is not None:
                    count = int(np.searchsorted(self._ticks, frame.pts))
                if not frame.is_corrupt:
                    yield count, frame
                count += 1
            if packet is None:
                return


def _stated_length(container: Any, rate: float | None) -> float:
    """In frames, or 0. With sound, the whole file's duration may be that of the sound."""
    is_alone = len(container.streams) == 1 and container.duration and rate
    return float(
        container.streams.video[0].frames or (container.duration / av.time_base * rate - 1 if is_alone else 0)
    )


def _packets(container: Any) -> Iterator[Any]:
    """As far as they can be read, since a recorder that was cut off leaves a broken end."""
    with suppress(av.FFmpegError):
        yield from container.demux(video=0)
