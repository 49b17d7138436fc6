"""What the video asks of a sensor's view."""

from typing import Any, NamedTuple, Protocol

import pandas as pd

from sim.common.kernels import Array
from sim.formats.health import HealthRecord
from sim.world.site import Site


class Notes(NamedTuple):
    """What the tracker kept beside its table, if anything."""

    particles: Array  # Rows of (frame, x, y), in order.
    health: dict[str, HealthRecord]


class Scene(NamedTuple):
    site: Site
    notes: Notes
    width: int  # The most that a view may take, pixels.


class View(Protocol):
    """Built as `View(source, scene)`."""

    caption: str
    shape: tuple[int, int]  # Height and width, pixels.

    def draw(self, frame: Any, tracks: pd.DataFrame, trails: dict[int, Array], missed: pd.DataFrame) -> Array:
        """`tracks` are this frame's, and `false` marks those on nobody. `trails` are their pasts (n, 2)."""
