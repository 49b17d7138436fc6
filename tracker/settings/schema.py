"""All the settings together, as `--tune` names them. Each part of the tracker takes only its own."""

from typing import Self

from pydantic import Field, model_validator

from sim.common.errors import SettingError
from tracker.settings.boxes import BoxSettings
from tracker.settings.checks import CheckSettings
from tracker.settings.depth import DepthSettings
from tracker.settings.filters import FilterSettings
from tracker.settings.life_cycle import LifeCycleSettings
from tracker.settings.multiview import MultiviewSettings
from tracker.settings.points import LaserSettings, PointSettings


class TrackerSettings(DepthSettings, FilterSettings):
    """The tracker's settings, as `tracker_settings` makes them. The settings reference lists them."""

    every: int = Field(1, ge=1, le=1000, description="Use only every n-th frame of each sensor.")
    part_length: float = Field(
        600, ge=10, description="Offline, a longer recording is tracked in parts of about this length, s."
    )
    child_height: float = Field(1.4, ge=0, description="Anyone shorter is a child, unless seated, m.")
    checks: CheckSettings = CheckSettings()
    life_cycle: LifeCycleSettings = LifeCycleSettings()
    points: PointSettings = PointSettings()
    boxes: BoxSettings = BoxSettings()
    laser: LaserSettings = LaserSettings()
    multiview: MultiviewSettings = MultiviewSettings()

    def for_scoring(self) -> Self:
        """For a run that is scored against truth, where a failure must get its low score and not stop.

        Returns:
            The same settings, but with no limit on the share of the detections that end in no track.
        """
        return self.model_copy(
            update={"life_cycle": self.life_cycle.model_copy(update={"most_untracked": 1.0})}
        )

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.life_cycle.rule == "band" and self.extraction.band is None:
            raise SettingError(
                ("life_cycle", "rule"),
                "`band` confirms people as they leave a band, so it needs extraction.band. "
                "Give its width, such as extraction.band=1.5.",
            )
        return self
