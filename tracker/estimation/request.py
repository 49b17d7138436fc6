"""How a fit is to be made."""

from dataclasses import dataclass
from functools import cached_property

from sim.world.site import Site
from sim.world.walls import Walls

JOINT_METHODS = ("joint-particle", "joint-sequential")  # Slow and weak, so they run only when named.
METHODS = ("exact", "corrected", "particle", "sequential", *JOINT_METHODS)


@dataclass(frozen=True)
class FitRequest:
    method: str
    site: Site | None
    fixed: frozenset[str]
    folds: int | None
    noise: float | None  # Of positions, m. None leaves it to be estimated.
    offline: bool
    seed: int

    @cached_property
    def walls(self) -> Walls:
        return Walls(self.site.free_floor() if self.site else None)
