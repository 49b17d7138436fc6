"""The streams of one sensor, paired frame by frame, and the times of those frames."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.streams.bit_depth import EightBits
from sim.formats.streams.image_files import IMAGE_SUFFIXES, ImageFiles
from sim.formats.streams.stream import Stream
from sim.formats.streams.timestamps import read_timestamps
from sim.formats.streams.video import Video
from sim.formats.timing import MAX_FRAMES, Opening, Timeline
from sim.formats.wall_clock import grid_numbers, usual_interval

_ROUNDING = 1.1e-3  # Some containers keep times in whole milliseconds, s.
_SAME_RATE = 0.01
_TRIES = 60  # Frames, to find one that can be read.


def open_stream(
    folder: Path,
    name: str,
    *,
    levels: bool,
    unit: str | None = None,
    rate: float | None = None,
    is_turned: bool = True,
) -> Stream:
    """`levels` reads one channel as stored, for depth; otherwise images come as red, green and blue.

    `is_turned` applies a tag that says how to turn the images, as OpenCV does.
    """
    path = folder / name
    if _is_video(path):
        return Video(path, levels, is_turned)
    return ImageFiles(path, levels, unit, rate, is_turned)


def _is_video(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() not in IMAGE_SUFFIXES


@dataclass(frozen=True)
class StreamGroup:
    streams: list[Stream]
    # For each stream, its number for frame 0; or its number for every frame, with -1 where it has none.
    positions: list[int | Array]
    timeline: Timeline

    @cached_property
    def _eight_bits(self) -> EightBits:
        return EightBits(self.streams)

    def images(
        self, numbers: Sequence[int], shapes: list[tuple[int, ...]] | None = None
    ) -> Iterator[list[Array] | InputError]:
        """The images of each frame, or the reason why they cannot be had."""
        readers = [_read(*pair, numbers) for pair in zip(self.streams, self.positions, strict=True)]
        for images in zip(*readers, strict=True):
            errors = [image for image in images if isinstance(image, InputError)]
            if shapes and not errors and [np.shape(image) for image in images] != shapes:
                errors = [InputError("its images differ in size from the others.")]
            yield errors[0] if errors else list(map(self._eight_bits, images))

    def only(self, index: int) -> "StreamGroup":
        return StreamGroup([self.streams[index]], [self.positions[index]], self.timeline)

    def sample(self, wanted: int, opening: Opening) -> list[list[Array]]:
        """Whole frames of the usual size from all over the recording; or, if it is causal, the first."""
        count, problem = self.timeline.count, None
        if opening.is_causal:
            for problem in self.images(range(count)):
                if not isinstance(problem, InputError):
                    return [problem]
        for tried in (max(wanted, 3), _TRIES):
            numbers = np.unique(((np.arange(tried) + 0.5) * count / tried).astype(int))
            found = list(self.images(numbers.tolist()))
            good = [images for images in found if not isinstance(images, InputError)]
            if good:
                shapes = [[image.shape for image in images] for images in good]
                usual = max(shapes, key=shapes.count)
                return [images for images, own in zip(good, shapes, strict=True) if own == usual][:wanted]
            problem = found[0]
        raise InputError(f"{opening.where}: no frame can be read. {problem}")


def _read(stream: Stream, position: int | Array, numbers: Sequence[int]) -> Iterator[Array | InputError]:
    if isinstance(position, int):
        yield from stream.read([position + number for number in numbers])
        return
    own = [int(position[number]) if number < len(position) else -1 for number in numbers]
    images = stream.read([number for number in own if number >= 0])
    for number in own:
        yield next(images) if number >= 0 else InputError("no image has its time.")


def open_group(opening: Opening, names: list[tuple[str, bool]]) -> StreamGroup:
    """Each name comes with whether it holds levels, such as depth. The first gives the times."""
    unit, rate = opening.own.time_unit, opening.rate
    # Images of depth have no tag, and colour must stay registered to them.
    is_turned = not names[0][1] or _is_video(opening.folder / names[0][0])
    streams = [
        open_stream(opening.folder, name, levels=levels, unit=unit, rate=rate, is_turned=is_turned)
        for name, levels in names
    ]
    return grouped(opening, streams)


def grouped(opening: Opening, streams: list[Stream]) -> StreamGroup:
    """As `open_group`, for streams that are open."""
    rate = opening.rate
    lead, starts = streams[0], _starts(streams, opening.first_frame)
    stamps = _stamps(lead, opening)
    if stamps is None or _are_even_videos(streams, opening):
        _check_lengths(streams, opening)
        found = max(stream.last + 1 - start for stream, start in zip(streams, starts, strict=True))
        own_rate = next((stream.rate for stream in streams if stream.rate), None)
        return StreamGroup(streams, list(starts), opening.timeline(found, rate=own_rate))
    kept = np.arange(max(starts[0], lead.first), lead.first + len(stamps))
    positions = [kept]
    for stream, start in zip(streams[1:], starts[1:], strict=True):
        if (nearest := _by_time(lead, stream)) is None:
            _check_lengths([lead, stream], opening)
        positions.append(kept - starts[0] + start if nearest is None else nearest[kept - lead.first])
    stamps = stamps[kept - lead.first]
    slots = grid_numbers(stamps, rate) if rate and not lead.rate and len(stamps) > 1 else None
    if slots is None or np.diff(slots).min() > 1 or slots[-1] >= MAX_FRAMES:
        return StreamGroup(streams, list(positions), opening.timeline(len(stamps), stamps))
    # At a stated rate, frames that were dropped keep their numbers, and count as missing.
    every = np.arange(slots[-1] + 1)
    spread = np.full((len(positions), len(every)), -1)
    spread[:, slots] = positions
    return StreamGroup(
        streams, list(spread), opening.timeline(len(every), np.interp(every, slots, stamps), rate)
    )


def _starts(streams: list[Stream], stated: int | None) -> list[int]:
    """Videos and unnumbered files count from 0, whatever number the files beside them begin with."""
    numbered = [stream for stream in streams if stream.rate is None and not stream.in_order_only]
    lowest = min((stream.first for stream in numbered), default=0)
    first = lowest if stated is None else stated
    return [first if stream in numbered else max(0, first - lowest) for stream in streams]


def _stamps(lead: Stream, opening: Opening) -> Array | None:
    if not opening.own.timestamps:
        stated = opening.own.frame_rate or (None if opening.has_others else opening.rate)
        if lead.stamps is not None and lead.rate and stated and abs(lead.rate / stated - 1) > _SAME_RATE:
            return lead.stamps * lead.rate / stated  # Recorders often write a rate that they did not keep.
        return lead.stamps
    file = opening.folder / opening.own.timestamps
    stamps = read_timestamps(file, opening.own.time_unit, opening.rate)
    numbers = np.arange(lead.first, lead.last + 1)
    if isinstance(lead, ImageFiles) and len(stamps) == len(lead.present):
        return np.interp(numbers, lead.present, stamps)
    if len(stamps) != len(numbers):
        raise InputError(f"{file}: has {len(stamps):,} times for {len(numbers):,} frames. Give one for each.")
    return stamps


def _are_even_videos(streams: list[Stream], opening: Opening) -> bool:
    """Whether they are at one steady rate, which the recording agrees with or overrides."""
    rate = streams[0].rate
    if not rate or opening.own.timestamps or (opening.has_others and not opening.own.frame_rate):
        return False
    return all(
        stream.stamps is None
        or np.abs(stream.stamps - np.arange(len(stream.stamps)) / rate).max() < _ROUNDING
        for stream in streams
    )


def _by_time(lead: Stream, stream: Stream) -> Array | None:
    """The stream's number for each of the lead's, or -1. None unless they are on one clock."""
    if lead.stamps is None or stream.stamps is None or min(len(lead.stamps), len(stream.stamps)) < 2:
        return None
    nearest = np.searchsorted((stream.stamps[1:] + stream.stamps[:-1]) / 2, lead.stamps)
    reach = 0.6 * max(usual_interval(lead.stamps), usual_interval(stream.stamps))
    is_near = np.abs(stream.stamps[nearest] - lead.stamps) <= reach
    return np.where(is_near, stream.first + nearest, -1) if is_near.any() else None


def _check_lengths(streams: list[Stream], opening: Opening) -> None:
    lengths = [stream.last - stream.first + 1 for stream in streams]
    if any(stream.in_order_only for stream in streams) and len(set(lengths)) > 1:
        raise InputError(
            f"{opening.where}: has {' and '.join(map(str, lengths))} images, whose names do not pair. "
            "Number them alike."
        )
