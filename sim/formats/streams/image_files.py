"""A stream of image files, numbered or timed by their names."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.images import read_colour, read_levels
from sim.formats.lost_frames import DroppedFrameError
from sim.formats.streams.timestamps import device_times_in, wall_clock_times_in

IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm", ".webp"}
_PLACEHOLDER = re.compile(r"%0?\d*d")


class ImageFiles:
    rate: float | None = None

    def __init__(
        self,
        pattern: Path,
        levels: bool,
        unit: str | None = None,
        rate: float | None = None,
        is_turned: bool = False,
    ) -> None:
        """`unit` and `rate` are those that the recording states, and help to read times in names."""
        self._pattern, self._read = (
            pattern,
            read_levels if levels else partial(read_colour, is_turned=is_turned),
        )
        self._folder, files, numbers, is_numbered = _listed(pattern)
        gaps = [after - before for before, after in pairwise(numbers)] or [1 if is_numbered else 0]
        is_counter = min(gaps) >= 1 and median(gaps) <= 1
        names = [file.rpartition(".")[0] for file in files]
        self.stamps = wall_clock_times_in(names, has_counter=is_counter)
        if self.stamps is None and not (is_counter or is_numbered):
            self.stamps = device_times_in(pattern, names, unit, rate)
        self.in_order_only = self.stamps is not None or not (is_counter or is_numbered)
        if self.stamps is not None:
            order = np.argsort(self.stamps)
            files, self.stamps = [files[index] for index in order], self.stamps[order]
        self._names = dict(enumerate(files) if self.in_order_only else zip(numbers, files, strict=True))
        self.first, self.last = min(self._names), max(self._names)

    @property
    def present(self) -> list[int]:
        return sorted(self._names)

    def read(self, numbers: Sequence[int]) -> Iterator[Array | InputError]:
        for number in numbers:
            try:
                if number not in self._names:
                    raise DroppedFrameError(f"{self._folder}: has no image {number}.")
                yield self._read(self._folder / self._names[number])
            except InputError as error:
                yield error


def _listed(pattern: Path) -> tuple[Path, list[str], list[int], bool]:
    """The folder, the names in order, the number in each, and whether the pattern marks that number."""
    folder, name = (pattern, "*") if pattern.is_dir() else (pattern.parent, pattern.name)
    while not folder.is_dir() and _PLACEHOLDER.search(str(folder)):  # As in scans/%06d/ranges.png.
        folder, name = folder.parent, f"{folder.name}/{name}"
    if len(_PLACEHOLDER.findall(name)) > 1:
        raise InputError(f"{pattern}: has two positions for the frame's number. Write the other one out.")
    wanted = re.compile(_PLACEHOLDER.sub(r"(\\d+)", re.escape(name).replace(r"\*", ".*")))
    found = folder.glob("/".join("*" * (name.count("/") + 1))) if folder.is_dir() else ()
    files = [
        own
        for file in found
        if wanted.fullmatch(own := file.relative_to(folder).as_posix())
        and file.suffix.lower() in IMAGE_SUFFIXES
        and not file.name.startswith(".")
    ]
    if not files:
        raise InputError(
            f"{pattern}: no such video, and no images match. Paths start at recording.yaml's folder."
        )
    files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(30), file))
    if _PLACEHOLDER.search(name):
        return folder, files, [int(wanted.findall(file)[0]) for file in files], True
    return folder, files, [int(["0", *re.findall(r"\d+", file)][-1]) for file in files], False
