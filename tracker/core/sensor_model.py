"""What the core asks of a sensor. It never asks which kind it has."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import shapely

from sim.common.kernels import Array
from sim.world.site import Site
from tracker.core.appearance import Appearance
from tracker.core.health import Health
from tracker.core.tracks import Track
from tracker.settings import TrackerSettings


@dataclass(frozen=True)
class Setup:
    """What a sensor's model is given. All but the health is shared."""

    settings: TrackerSettings
    site: Site | None  # The floor plan, if there is one.
    area: shapely.Geometry | None  # Where people are reported; None is everywhere.
    appearance: Appearance
    health: Health = field(default_factory=Health)


class Birth(NamedTuple):
    """A proposal for a new track."""

    position: Array  # (2,), m
    spread: Array | float  # Standard deviation, m; or a (2, 2) factor F of the covariance FᵀF.
    score: float = 1.0
    height: float | None = None  # Where it is measured, m. The factor is then (3, 3), and covers it.


class Assessment(NamedTuple):
    """What one measurement says of each track."""

    existence: Array  # Added to the track score, at which 1 confirms. Someone hidden gets 0.
    visible: Array  # The fraction of the body that it shows and nobody else explains.


class SensorModel(Protocol):
    """Built as `Model(sensor, setup)`. An `observation` is whatever its own `observe` returned."""

    coast: float  # Longest that someone whom it last saw is kept while hidden, s.
    least_age: float  # Of a track that it confirms, s.
    turning: float  # Process noise of velocity that it needs beyond the usual, after one second, m/s.
    reads_ahead: bool  # Whether its frames take so long to decode that another thread should do it.
    is_light: bool  # Whether a processor core earns more by reading ahead than by weighing.

    def learn_from(self, source: Any) -> None:
        """Look over the whole recording first. Only offline tracking calls this."""

    def observe(self, data: Any, dt: float) -> Any:
        """What is background? Take it out of the next frame, which comes `dt` seconds after the last.

        This may run on another thread, one frame ahead of the methods below.
        """

    def margin(self, centres: Array) -> Array:
        """Could it see someone at all? How far each of (n, 3) is inside its view, m; negative outside."""

    def weigh(self, observation: Any, tracks: Sequence[Track]) -> None:
        """How well does each particle explain it? Set the weights and estimates of the tracks in view."""

    def births(self, observation: Any, tracks: Sequence[Track]) -> list[Birth]:
        """What is left unexplained?"""

    def assess(
        self, observation: Any, tracks: Sequence[Track], born: Sequence[Track], dt: float
    ) -> Assessment:
        """Judge `tracks` and then those `born` of the births, and learn from them, as their height."""

    def measured(self, observation: Any, tracks: Sequence[Track]) -> tuple[Array, Array]:
        """Where does it alone put the tracks that it has just weighed? (n, 2) or NaN, and (n, 2, 2)."""
