"""The keys of a table of visual angles, and of the wall cameras that give them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sim.common.errors import SettingError
from sim.common.settings import Settings
from sim.formats.timing import FileName, Timing
from sim.vision.lenses import Lens, Pose
from sim.world.viewpoints import CHEST_HEIGHTS, MAX_VIEWS, Viewpoint


class AngleFiles(Timing):
    type: Literal["angles"] = Field("angles", description="Kind of sensor.")
    viewpoints: tuple[Viewpoint, ...] = Field(
        min_length=2, max_length=MAX_VIEWS, description="For `angles`: each view, counted from 0."
    )
    intervals: FileName = Field(description="A CSV file with the columns frame, view, start and end.")
    noise_deg: float = Field(0.3, ge=0, le=10, description="Standard deviation of an edge.")


class CameraFiles(Settings):
    images: FileName = Field(description="A video, a folder or a pattern.")
    camera: Lens = Field(description="Its lens.")
    pose: Pose = Field(description="Its place, at about the height of a chest.")


class WallCameraFiles(Timing):
    type: Literal["wall-cameras"] = Field("wall-cameras", description="Kind of sensor.")
    cameras: tuple[CameraFiles, ...] = Field(
        min_length=2, max_length=MAX_VIEWS, description="For `wall-cameras`: each view, counted from 0."
    )

    @model_validator(mode="after")
    def _check_heights(self) -> Self:
        for index, camera in enumerate(self.cameras):
            if not CHEST_HEIGHTS[0] <= camera.pose.position[2] <= CHEST_HEIGHTS[1]:
                message = "is not at the height of a chest, {} to {} m, so its horizon misses people.".format(
                    *CHEST_HEIGHTS
                )
                raise SettingError(("cameras", index, "pose", "position"), message)
        return self
