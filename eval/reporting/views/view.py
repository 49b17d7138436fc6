"""What the video asks of a sensor's view."""

from typing import Any, NamedTuple, Protocol

import pandas as pd

from sim.common.kernels import Array
from sim.world.site import Site


class Scene(NamedTuple):
    site: Site
    particles: Array  # Rows of (frame, x, y), in order, where the tracker kept any.
    width: int  # The most that a view may take, pixels.


class View(Protocol):
    """Built as `View(source, scene)`."""

    caption: str
    shape: tuple[int, int]  # Height and width, pixels.

    def draw(self, frame: Any, tracks: pd.DataFrame, trails: dict[int, Array], missed: pd.DataFrame) -> Array:
        """`tracks` are this frame's, and `false` marks those on nobody. `trails` are their pasts (n, 2)."""
