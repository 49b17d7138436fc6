"""Settings of the checks that sensors make of their own calibration."""

from pydantic import Field

from sim.common.settings import Settings


class CheckSettings(Settings):
    enabled: bool = Field(
        True, description="Whether to check the calibration against the recording, and correct it."
    )
    aim_error_deg: float = Field(0.5, gt=0, description="Usual error of a stated pose about each axis.")
    position_error: float = Field(
        0.04, gt=0, description="Usual error of a stated position along each axis, m."
    )
    disparity_error: float = Field(
        0.4, gt=0, description="Usual disparity offset of a stereo camera, pixels."
    )
