"""Which back end draws the colour images."""

import logging
import sys
import threading
from typing import Literal, Protocol

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.description import Renderer
from sim.render.mesh import Mesh
from sim.render.numba_backend import NumbaBackend
from sim.render.pyrender_backend import PyrenderBackend
from sim.world.camera import Camera

log = logging.getLogger("crowdtwin")


class Backend(Protocol):
    """Draws unlit, textured meshes with smooth edges. Use one a process, and close it."""

    name: Renderer

    def draw(
        self, textured: list[tuple[Mesh, Array]], cameras: list[Camera], hidden_by: Mesh | None = None
    ) -> list[Array]:
        """An RGBA image for each camera, with colour premultiplied by coverage.

        `hidden_by` hides what is behind it but is itself drawn clear, ready to be laid over a backdrop.
        """

    def close(self) -> None: ...


def open_backend(wanted: Renderer | Literal["auto"]) -> Backend:
    if wanted == "numba":
        return NumbaBackend()
    if sys.platform == "darwin" and threading.current_thread() is not threading.main_thread():
        reason = "On macOS, OpenGL works on the main thread alone"  # Cocoa aborts the process otherwise.
        if wanted == "pyrender":
            raise InputError(f"{reason}, and a Dask worker has others. Use --set renderer=numba.")
        log.warning("%s, so the Numba rasteriser draws.", reason)
        return NumbaBackend()
    try:
        return PyrenderBackend()
    except InputError:
        if wanted == "pyrender":
            raise
    log.warning(
        "OpenGL does not start, so the Numba rasteriser draws. `crowdtwin doctor` says how to fix it."
    )
    return NumbaBackend()
