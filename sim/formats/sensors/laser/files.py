"""The keys of laser scanners."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sim.common.errors import SettingError
from sim.formats.timing import FileName, Timing
from sim.world.scanners import Scanner, ScannerArray

_UNPLACED = Scanner(position=(0, 0), yaw_deg=0)


class LaserFiles(ScannerArray, Timing):
    type: Literal["laser"] = Field("laser", description="Kind of sensor.")
    ranges: FileName | None = Field(
        None, description="Images, as scans/%06d.png: a column a beam, and scan by scan a row a scanner."
    )
    range_unit: float = Field(0.001, gt=0, description="Metres for each level of those images.")
    bag: FileName | None = Field(
        None, description="Or a bag, which gives the beams. Its scanner's yaw_deg is that of the angle 0."
    )
    topic: str | None = Field(None, description="Topic of the LaserScan messages, if the bag has several.")
    frame_id: str | None = Field(
        None, description="That of its messages, if several scanners share the topic."
    )
    upside_down: bool = Field(
        False, description="Whether the scanners hang upside down, and sweep clockwise."
    )
    min_range: float = Field(0.1, ge=0, description="Nearer readings are error codes, m.")
    max_range: float | None = Field(None, gt=0, description="Readings from here on are none, m.")

    @property
    def is_placed(self) -> bool:
        return self.scanners[0] is not _UNPLACED

    @model_validator(mode="before")
    @classmethod
    def _place_at_origin(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("bag") and "scanners" not in given:
            return given | {"scanners": [_UNPLACED]}
        return given

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.ranges) == bool(self.bag):
            raise ValueError("give either `ranges` or `bag`.")
        if self.bag and len(self.scanners) > 1:
            raise SettingError(("scanners",), "a topic has one scanner. Make each a sensor of its own.")
        return self
