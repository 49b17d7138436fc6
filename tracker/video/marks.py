"""What a user marks in a camera's picture: lines to count at, zones, and points and lengths on the floor."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from tracker.video.camera import Length

_FOR_A_POSE = 4  # Points.
_BEYOND = 0.05  # A mark may reach so far out of the picture, as a share of it.


@dataclass(frozen=True)
class Marks:
    """Pixels are columns and rows, (n, 2)."""

    lines: tuple[tuple[str, Array], ...] = ()
    zones: tuple[tuple[str, Array], ...] = ()
    points: tuple[tuple[Array, Array], ...] = ()  # A pixel, and x and y on the floor, m.
    lengths: tuple[Length, ...] = ()

    @classmethod
    def of(
        cls, lines: Iterable[str], zones: Iterable[str], points: Iterable[str], lengths: Iterable[str]
    ) -> "Marks":
        """From the text of the options."""
        marks = cls(
            tuple(_named("line", k, one, "NAME=U,V,U,V", range(4, 5)) for k, one in enumerate(lines, 1)),
            tuple(
                _named("zone", k, one, "NAME=U,V,U,V,U,V,…", range(6, 400, 2))
                for k, one in enumerate(zones, 1)
            ),
            tuple(_sides("--point", one, "U,V=X,Y", 2, 2) for one in points),
            tuple(
                Length(pixels.reshape(2, 2), metres.item())
                for pixels, metres in (_sides("--length", one, "U,V,U,V=METRES", 4, 1) for one in lengths)
            ),
        )
        for option, named in (("--line", marks.lines), ("--zone", marks.zones)):
            if len(dict(named)) < len(named):
                raise InputError(f"{option}: two have the same name. Rename one.")
        if not all(one.metres > 0 and np.ptp(one.pixels, axis=0).any() for one in marks.known_lengths()):
            raise InputError("--length, --point: two ends coincide, or a length is not above 0. Check them.")
        return marks

    def check_within(self, size: tuple[int, int]) -> None:
        every = [own for _, own in (*self.lines, *self.zones)] + [
            own[0] for own in (*self.points, *self.lengths)
        ]
        for pixel in np.vstack([np.empty((0, 2)), *every]):
            if (np.abs(pixel / size - 0.5) > 0.5 + _BEYOND).any():
                raise InputError(
                    f"The pixel {pixel[0]:g},{pixel[1]:g} is outside the picture of {size[0]} × {size[1]}. "
                    "Count columns and rows from its top left corner."
                )

    def known_lengths(self) -> list[Length]:
        """With those between the points."""
        between = [
            Length(np.array([one[0], other[0]]), float(np.hypot(*(one[1] - other[1]))))
            for one, other in combinations(self.points, 2)
        ]
        return [*self.lengths, *between]

    def keys(self) -> dict[str, Any]:
        """As a sensor in recording.yaml takes them."""
        points = [{"pixel": pixel.tolist(), "floor": floor.tolist()} for pixel, floor in self.points]
        every = {
            "lines": {name: own.tolist() for name, own in self.lines},
            "zones": {name: own.tolist() for name, own in self.zones},
            "floor_points": points if len(points) >= _FOR_A_POSE else [],
        }
        return {key: own for key, own in every.items() if own}


def _numbers(text: str) -> Array:
    return np.asarray(pd.to_numeric(text.split(","), errors="coerce"), float)


def _named(kind: str, number: int, text: str, form: str, counts: range) -> tuple[str, Array]:
    name, _, listed = text.rpartition("=")
    if len(values := _numbers(listed)) in counts and np.isfinite(values).all():
        pixels = values.reshape(-1, 2)
        if (shapely.LineString if kind == "line" else shapely.Polygon)(pixels).is_valid:
            return name.strip() or f"{kind} {number}", pixels
    raise InputError(
        f"--{kind} {text}: write it as {form} in pixels, with points that differ and sides that do not cross."
    )


def _sides(option: str, text: str, form: str, *counts: int) -> tuple[Array, Array]:
    before, _, after = text.partition("=")
    sides = _numbers(before), _numbers(after)
    if tuple(map(len, sides)) != counts or not np.isfinite(np.concatenate(sides)).all():
        raise InputError(f"{option} {text}: write it as {form}.")
    return sides
