"""Settings of the sensors that measure points on the floor: detectors and lasers."""

from typing import Any, Literal

from pydantic import Field, model_validator

from sim.common.settings import Settings


class PointSettings(Settings):
    """For a file of floor detections."""

    noise: float = Field(0.12, gt=0, description="Standard deviation of a detection along each axis, m.")
    estimate_noise: bool = Field(
        True, description="Whether to measure it from the detections. Off by default if `noise` is given."
    )

    @model_validator(mode="before")
    @classmethod
    def _keep_stated_noise(cls, given: Any) -> Any:
        return {"estimate_noise": False} | given if isinstance(given, dict) and "noise" in given else given


class LaserSettings(Settings):
    """For laser scans. `filters` also uses the settings under `points`."""

    method: Literal["filters", "clustering"] = Field(
        "filters", description="Particle filters, or clusters that inherit ids."
    )
    margin: float = Field(0.15, gt=0, description="How much nearer than the background a reading must be, m.")
    distance: float = Field(0.18, gt=0, le=5, description="Clustering: points this near belong together, m.")
    thinning: float = Field(0.5, gt=0, description="Clustering: time between the rows of the table, s.")
    shortest: float = Field(1.0, ge=0, description="Clustering: briefer tracks are dropped, s.")
