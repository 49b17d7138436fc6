"""The contents of recording.yaml, whether the simulator wrote it or a person did."""

from typing import Final, Literal

from pydantic import Field

from sim.common.settings import Settings
from sim.formats.sensors.registry import AnyFiles
from sim.formats.timing import MAX_FRAMES
from sim.world.site import Site

FORMAT_VERSION: Final = 1

Renderer = Literal["pyrender", "numba"]


class Description(Settings):
    format_version: Literal[1] = Field(FORMAT_VERSION, description="Version of this format.")
    name: str | None = Field(None, description="A title for reports; the folder's name if left out.")
    frame_rate: float | None = Field(
        None,
        ge=0.1,
        le=1000,
        description="Frame rate of fused tracks, and of sensors that state none. Timed files need none.",
    )
    frame_count: int | None = Field(None, ge=1, le=MAX_FRAMES, description="Frames to use; all if left out.")
    first_frame: int | None = Field(
        None, ge=0, description="The files' number for frame 0; their lowest if left out."
    )
    renderer: Renderer | None = Field(None, description="What drew the images, if they are simulated.")
    sensors: dict[str, AnyFiles] = Field({}, description="Sensors by name; none if nothing was filmed.")
    site: Site | None = Field(None, description="The floor plan. Left out, everyone in view is tracked.")
