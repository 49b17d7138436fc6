"""Settings of the joint filter for visual angles."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from sim.common.settings import Settings
from tracker.settings.filters import MAX_PARTICLES

SemiAxis = Annotated[float, Field(ge=0.02, le=10)]


class MultiviewSettings(Settings):
    """For visual angles."""

    method: Literal["gaussians", "particles"] = Field(
        "gaussians", description="What stands for an object under a hypothesis."
    )
    hypotheses: int = Field(400, ge=1, le=10_000, description="Most hypotheses to keep.")
    least_probability: float = Field(1e-7, gt=0, lt=1, description="Less probable hypotheses are dropped.")
    restart: bool = Field(True, description="Whether to find objects again after losing them.")
    coast: float = Field(
        3.5, gt=0, description="`gaussians`: longest that an object lasts without an edge, s."
    )
    semi_axes: tuple[SemiAxis, SemiAxis] | None = Field(None, description="Long and short, m; or estimated.")
    noise: float = Field(
        0.7,
        gt=0,
        le=100,
        description="Standard deviation of the velocity after one second, m/s. `gaussians` may lower it.",
    )
    spin_deg: float = Field(45, gt=0, le=10_000, description="The same for the turning rate, per second.")
    particles: int = Field(5000, ge=1, le=MAX_PARTICLES, description="`particles`: how many per object.")
    assignments: int = Field(
        10, ge=1, le=1000, description="`particles`: successors kept of each hypothesis."
    )
    staying: float = Field(
        0.6, gt=0, lt=1, description="`particles`: probability that an edge keeps its object."
    )
    contact_deg: float = Field(
        2, gt=0, le=30, description="`particles`: how near an edge an outline counts as touching."
    )

    @field_validator("semi_axes")
    @classmethod
    def _long_first(cls, axes: tuple[float, float] | None) -> tuple[float, float] | None:
        return axes and (max(axes), min(axes))
