"""Settings of ordinary cameras with a detector."""

from pydantic import Field

from sim.common.settings import Settings


class BoxSettings(Settings):
    """The detector's own errors are estimated from its boxes."""

    error_time: float = Field(0.25, ge=0, description="How long the error of a box lasts, s.")
    colour: float = Field(3.0, ge=0, description="Weight of the match to the person's own colours.")
