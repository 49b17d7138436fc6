"""The floor plan and the cameras that look at it."""

from sim.world.camera import Camera
from sim.world.site import Site

__all__ = ["Camera", "Site"]
