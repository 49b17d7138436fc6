"""What the core asks of a sensor. It never asks which kind it has."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.world.site import Site
from tracker.core.appearance import Appearance
from tracker.core.health import Health
from tracker.core.tally import Tally
from tracker.core.tracks import Track
from tracker.scene.scene import Scene
from tracker.settings import TrackerSettings


@dataclass(frozen=True)
class Setup:
    """What a sensor's model is given. All but the name and the health are shared."""

    settings: TrackerSettings
    site: Site | None  # The floor plan, if there is one.
    area: shapely.Geometry | None  # Where people are reported; None is everywhere.
    appearance: Appearance
    rng: np.random.Generator
    scene: Scene = field(default_factory=Scene)
    name: str = ""
    health: Health = field(default_factory=Health)


class Birth(NamedTuple):
    """A proposal for a new component."""

    position: Array  # (2,), m
    spread: Array | float  # Standard deviation, m; or a (2, 2) factor F of the covariance FᵀF.
    existence: float = 0.5
    height: float | None = None  # Where it is measured, m. The factor is then (3, 3), and covers it.
    score: float = 1.0


class Evidence(NamedTuple):
    """What one measurement says of each of n components. A single number holds for all of them."""

    log_ratio: Array  # Of its likelihood with and without the component, given all the others.
    visible: Array  # The fraction of the body that it shows and nobody else explains.
    positions: Array  # (n, 2): where it alone puts those that it shows, m.
    covariances: Array  # (n, 2, 2), m²
    doubt: Array | float  # The probability that what it shows is someone else.
    clutter: Array | float  # False measurements like that, for each m² and second.
    strong: Array | float = 0.0  # 1 for a strong detection.
    statures: Array | float = np.nan  # m
    colours: Array | float = 0.0  # (n, 8), as `zone_sums` gives them.


class SensorModel(Protocol):
    """Built as `Model(sensor, setup)`. An `observation` is whatever its own `observe` returned."""

    gives_detections: bool  # If not, it gives images, in which the tracks are weighed directly.
    measures_points: bool  # If not, particles must search for their person, with the full process noise.
    reads_ahead: bool  # Whether its frames take so long to decode that another thread should do it.
    tally: Tally  # Of its strong detections in the area, if its data are detections.

    def learn_from(self, source: Any) -> Any:
        """Look over the whole recording first. Return a source if it is quick enough to be tracked twice."""

    def rewind(self) -> None:
        """Keep what such a first pass has taught, and start again."""

    def observe(self, data: Any, dt: float) -> Any:
        """What is background? Take it out of the next frame, which comes `dt` seconds after the last.

        This may run on another thread, one frame ahead of the methods below.
        """

    def margin(self, centres: Array) -> Array:
        """Could it see someone at all? How far each of (n, 3) is inside its view, m; negative outside."""

    def weigh(self, observation: Any, tracks: Sequence[Track], dt: float) -> list[Birth]:
        """How well does each particle explain it, and what is left unexplained? Updates the tracks."""

    def assess(self, observation: Any, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        """Judge `tracks` and then those `born` of the births, and learn from them, as their height."""
