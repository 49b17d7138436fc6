"""A recording: what the sensors saw and how they were calibrated. It holds nothing about the crowd."""

import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from sim.common.errors import InputError, no_such
from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.formats.images import read_colour, read_levels
from sim.formats.run_folder import RECORDING
from sim.formats.yaml_files import read_yaml
from sim.world.camera import Camera
from sim.world.site import Site

FORMAT_VERSION = 1
MAX_FRAMES = 10_000_000

DepthSource = Literal["stereo", "exact", "time-of-flight"]


def _check_pattern(pattern: str) -> str:
    if not re.fullmatch(r"[^%]*%(0\d)?d[^%]*", pattern):
        raise ValueError("give a file name with one place for the frame number, such as left/%06d.jpg.")
    return pattern


FilePattern = Annotated[str, AfterValidator(_check_pattern)]


class SensorFiles(Settings):
    type: Literal["stereo"] = "stereo"
    camera: Camera = Field(description="The left eye, to which depth is registered.")
    baseline: float = Field(gt=0, description="How far the right eye is to the right of the left, m.")
    left: FilePattern = Field(description="Colour images of the left eye.")
    right: FilePattern | None = Field(None, description="Colour images of the right eye.")
    depth: FilePattern = Field(description="16-bit images of planar depth; 0 means no reading.")
    depth_unit: float = Field(0.001, gt=0, description="Metres for each level of a depth image.")
    depth_source: DepthSource = Field("stereo", description="How depth was measured, which sets its noise.")


class Description(Settings):
    """The contents of recording.yaml."""

    format_version: Literal[1] = 1
    name: str = Field("recording", description="A title for reports.")
    frame_rate: float = Field(gt=0, description="Frames a second.")
    frame_count: int = Field(ge=1, le=MAX_FRAMES, description="Number of frames.")
    sensors: dict[str, SensorFiles] = Field({}, description="Sensors by name; none if nothing was filmed.")
    site: Site = Field(description="The floor plan.")


@dataclass(frozen=True)
class Frame:
    number: int
    time: float
    colour: Array  # (height, width, 3) uint8, red first.
    depth: Array  # (height, width) float32, planar, m; 0 where there is no reading.


@dataclass(frozen=True)
class Footage:
    """The frames of one sensor."""

    folder: Path
    name: str
    files: SensorFiles
    frame_rate: float
    frame_count: int
    site: Site

    @property
    def camera(self) -> Camera:
        return self.files.camera

    def frame(self, number: int) -> Frame:
        colour_file, depth_file = (
            self.folder / (self.files.left % number),
            self.folder / (self.files.depth % number),
        )
        colour, levels = read_colour(colour_file), read_levels(depth_file)
        for path, image in ((colour_file, colour), (depth_file, levels)):
            if image.shape[:2] != (self.camera.height, self.camera.width):
                raise InputError(
                    f"{path}: is {image.shape[1]} × {image.shape[0]}, but the camera in {RECORDING} "
                    f"is {self.camera.width} × {self.camera.height}. Correct one of them."
                )
        depth = levels.astype(np.float32) * np.float32(self.files.depth_unit)
        return Frame(number, number / self.frame_rate, colour, depth)

    def frames(self, numbers: Iterable[int] | None = None) -> Iterator[Frame]:
        """Stream frames, decoding the next while the caller works on this one."""
        with ThreadPoolExecutor(1) as decoder:
            pending = None
            for number in range(self.frame_count) if numbers is None else numbers:
                ready, pending = pending, decoder.submit(self.frame, number)
                if ready:
                    yield ready.result()
            if pending:
                yield pending.result()


@dataclass(frozen=True)
class Recording:
    folder: Path
    description: Description

    def footage(self, sensor: str | None = None) -> Footage:
        """The frames of the named sensor, or else of the first."""
        described = self.description
        if not described.sensors:
            raise InputError(f"{self.folder}: has no frames. Simulate with a sensor and without --no-render.")
        name = sensor or next(iter(described.sensors))
        if name not in described.sensors:
            raise InputError(f"{self.folder}: {no_such('sensor', name, described.sensors)}")
        files = described.sensors[name]
        return Footage(self.folder, name, files, described.frame_rate, described.frame_count, described.site)


def open_recording(path: str | Path) -> Recording:
    """Open a recording, given its folder or its YAML file."""
    path = Path(path)
    file = path / RECORDING if path.is_dir() else path
    if not file.exists():
        raise InputError(
            f"{path}: not a finished recording: {RECORDING} is missing. Make one with `simulate`."
        )
    document = read_yaml(file)
    version = document.data.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        message = (
            f"version {version} is newer than this crowdtwin reads ({FORMAT_VERSION}). Upgrade crowdtwin."
        )
        raise document.error(("format_version",), message)
    return Recording(file.parent, document.validated(Description))
