"""Settings of how tracks begin, end, get their ids and are smoothed."""

from typing import Annotated, Literal

from pydantic import Field

from sim.common.settings import Settings


class LifeCycleSettings(Settings):
    rule: Literal["evidence", "band"] = Field(
        "evidence",
        description="Confirm and end tracks by existence probability, or on leaving the band and area.",
    )
    margin: float = Field(1.5, ge=0, description="How far beyond the tracking area people are followed, m.")
    report: float = Field(
        0.5, gt=0, lt=1, description="Existence probability from which someone is reported."
    )
    drop: float = Field(0.003, gt=0, lt=1, description="Existence probability below which a track ends.")
    relink: bool = Field(
        True, description="Whether smoothing cuts tracks where they are in doubt, and links them anew."
    )
    longest_gap: float = Field(10.0, gt=0, le=120, description="Longest gap that the linker bridges, s.")
    smoothing: Annotated[float, Field(gt=0)] | Literal["learned"] | None = Field(
        "learned",
        description="Acceleration noise for smoothing finished paths, m/s^1.5; `learned`; or no smoothing.",
    )
    most_untracked: float = Field(
        0.5, gt=0, le=1, description="Largest share of the strong detections that may end in no track."
    )
