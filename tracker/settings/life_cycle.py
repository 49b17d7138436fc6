"""Settings of how tracks begin, end, get their ids and are smoothed."""

from typing import Literal

from pydantic import Field

from sim.common.settings import Settings


class LifeCycleSettings(Settings):
    rule: Literal["evidence", "band"] = Field(
        "evidence",
        description="Confirm and end tracks by existence probability, or on leaving the band and area.",
    )
    margin: float = Field(1.5, ge=0, description="How far beyond the tracking area people are followed, m.")
    confirm: float = Field(0.25, gt=0, description="Seconds in full view, or their equivalent, to confirm.")
    coast: float = Field(3.5, gt=0, description="Longest that someone hidden from a camera is kept, s.")
    rejoin: float = Field(
        4.0, ge=0, description="Longest gap over which a lost person gets their id back, s."
    )
    drop_echoes: bool = Field(
        True,
        description="Whether smoothing drops ghost tracks: weak ones that stay beside another.",
    )
    relink: bool = Field(
        True, description="Whether offline tracking fixes swapped and broken ids by where people went next."
    )
    smoothing: float | None = Field(
        1.0, gt=0, description="Acceleration noise for smoothing finished paths, m/s^1.5; or no smoothing."
    )
