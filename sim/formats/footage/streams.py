"""Numbered images, from files or from a video. One that cannot be had is an error value, not an exception."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any, Protocol

import av

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.images import check_sides, read_colour, read_levels

_IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm", ".webp"}
_PLACEHOLDER = re.compile(r"%0?\d*d")
_SEEK_BEYOND = 150  # Frames.


class Stream(Protocol):
    first: int
    last: int
    rate: float | None
    in_order_only: bool  # Its files' names do not say which frames they are.

    def read(self, numbers: Sequence[int]) -> Iterator[Array | InputError]:
        """The images with these numbers, which ascend."""


def open_stream(folder: Path, name: str, *, levels: bool) -> Stream:
    """`levels` reads one channel as stored, for depth; otherwise images come as red, green and blue."""
    path = folder / name
    if path.is_file() and path.suffix.lower() not in _IMAGE_SUFFIXES:
        return _Video(path, levels)
    return _Images(path, levels)


class _Images:
    rate: float | None = None

    def __init__(self, pattern: Path, levels: bool) -> None:
        self._pattern, self._read = pattern, read_levels if levels else read_colour
        folder, name = (pattern, "*") if pattern.is_dir() else (pattern.parent, pattern.name)
        if len(_PLACEHOLDER.findall(name)) > 1:
            raise InputError(f"{pattern}: has two places for the frame's number. Write the other one out.")
        wanted = re.compile(_PLACEHOLDER.sub(r"(\\d+)", re.escape(name).replace(r"\*", ".*")))
        files = [
            file for file in (folder.iterdir() if folder.is_dir() else ()) if not file.name.startswith(".")
        ]
        files = [
            file for file in files if wanted.fullmatch(file.name) and file.suffix.lower() in _IMAGE_SUFFIXES
        ]
        if not files:
            raise InputError(
                f"{pattern}: no such video, and no images match. Paths start at recording.yaml's folder."
            )
        files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(30), file.name))
        if _PLACEHOLDER.search(name):
            numbers = [int(wanted.findall(file.name)[0]) for file in files]
            self.in_order_only = False
        else:
            numbers = [int(["0", *re.findall(r"\d+", file.stem)][-1]) for file in files]
            gaps = [after - before for before, after in pairwise(numbers)] or [0]
            self.in_order_only = min(gaps) < 1 or median(gaps) > 1  # Timestamps, for example.
        self._files = dict(enumerate(files)) if self.in_order_only else dict(zip(numbers, files, strict=True))
        self.first, self.last = min(self._files), max(self._files)

    def read(self, numbers: Sequence[int]) -> Iterator[Array | InputError]:
        for number in numbers:
            try:
                if number not in self._files:
                    raise InputError(f"{self._pattern}: has no image {number}.")
                yield self._read(self._files[number])
            except InputError as error:
                yield error


class _Video:
    first = 0
    in_order_only = False

    def __init__(self, path: Path, levels: bool) -> None:
        self._path, self._format = path, "gray16le" if levels else "rgb24"
        try:
            with self._open() as container:
                stream = container.streams.video[0]
                check_sides(path, stream.codec_context.width, stream.codec_context.height)
                self.rate: float | None = float(stream.guessed_rate or stream.average_rate or 0) or None
                stamps = [packet.pts for packet in _packets(container) if packet.size]
                if levels and stream.codec_context.format.components[0].bits <= 8:
                    raise InputError(
                        f"{path}: has 8 bits a pixel, too few for depth. Use 16-bit PNG or FFV1."
                    )
                self._tick = float(stream.time_base) * (self.rate or 0)  # Frames for each unit of pts.
        except (av.FFmpegError, IndexError, OSError, AttributeError):
            stamps = []
        if not stamps:
            raise InputError(f"{path}: is not a readable video. Check the file.")
        # A bare stream has no timestamps, and then frames can only be counted.
        self._start = None if None in stamps or not self._tick else min(stamps)
        self.last = (
            len(stamps) - 1 if self._start is None else round((max(stamps) - self._start) * self._tick)
        )

    def read(self, numbers: Sequence[int]) -> Iterator[Array | InputError]:
        with self._open() as container:
            decoded, reached, frame = self._decode(container), -1, None
            for number in numbers:
                if self._start is not None and number - reached > _SEEK_BEYOND and number <= self.last:
                    container.seek(self._start + int(number / self._tick), stream=container.streams.video[0])
                    decoded = self._decode(container)
                while reached < number:
                    reached, frame = next(decoded, (number + 1, None))
                if reached == number and frame is not None:
                    yield frame.to_ndarray(format=self._format)
                else:
                    yield InputError(f"{self._path}: frame {number} is missing or damaged.")

    def _open(self) -> Any:
        # A playlist must not lead the reader to the network.
        return av.open(str(self._path.absolute()), options={"protocol_whitelist": "file"})

    def _decode(self, container: Any) -> Iterator[tuple[int, Any]]:
        count = 0
        for packet in _packets(container):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                continue
            for frame in frames:
                if not frame.is_corrupt:
                    timed = self._start is not None and frame.pts is not None
                    yield round((frame.pts - self._start) * self._tick) if timed else count, frame
                count += 1


def _packets(container: Any) -> Iterator[Any]:
    """As far as they can be read, since a recorder that was cut off leaves a broken end."""
    with suppress(av.FFmpegError):
        yield from container.demux(video=0)
