"""Settings of ordinary cameras with a detector."""

from pydantic import Field

from sim.common.settings import Settings


class BoxSettings(Settings):
    """The detector's own errors are estimated from its boxes."""

    correlation: float = Field(
        2.3, ge=1, description="Factor on the noise between frames, for errors that last several frames."
    )
    births: float = Field(0.2, gt=0, description="People who come into a camera's view, per second.")
    confirm: float = Field(7.0, gt=0, description="Log-likelihood ratio that confirms a track.")
    coast: float = Field(4.0, gt=0, description="Longest that someone hidden from every camera is kept, s.")
    colour: float = Field(3.0, ge=0, description="Weight of the match to the person's own colours.")
    turning: float = Field(
        0.6,
        ge=0,
        description="Further noise of velocity after one second, so that a turn keeps its box, m/s.",
    )
