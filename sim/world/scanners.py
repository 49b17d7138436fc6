"""2-D laser scanners: where they stand and where their beams go."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from sim.common.errors import SettingError
from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.world.site import Point

MAX_BEAMS = 8192


class Scanner(Settings):
    position: Point = Field(description="On the floor, m.")
    yaw_deg: float = Field(description="Direction of the middle beam, anticlockwise from the x axis.")


class ScannerArray(Settings):
    """Scanners of one make that scan in step."""

    scanners: tuple[Scanner, ...] = Field(
        min_length=1, max_length=64, description="For a laser, the keys from here on: each scanner."
    )
    span_deg: float = Field(
        180, gt=0, le=360, description="Angle from the first beam to the last, anticlockwise."
    )
    step_deg: float = Field(0.5, gt=0, le=10, description="Angle between beams.")
    scans: int = Field(5, ge=1, le=100, description="Scans in each frame. The last is at the frame's time.")

    @model_validator(mode="after")
    def _check_beams(self) -> Self:
        if self.span_deg / self.step_deg >= MAX_BEAMS:
            raise SettingError(("step_deg",), f"gives over {MAX_BEAMS:,} beams. Widen it.")
        return self

    @property
    def origins(self) -> Array:
        return np.array([scanner.position for scanner in self.scanners], dtype=float)

    @property
    def angles(self) -> Array:
        """(scanners, beams), radians."""
        offsets = np.arange(int(self.span_deg / self.step_deg + 1e-6) + 1) * self.step_deg - self.span_deg / 2
        return np.radians(np.array([scanner.yaw_deg for scanner in self.scanners])[:, None] + offsets)
