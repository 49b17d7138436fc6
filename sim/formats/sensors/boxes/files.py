"""The keys of an ordinary camera with a detector."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sim.common.settings import Settings
from sim.formats.timing import FileName, Timing
from sim.vision.lenses import Lens, LensModel, Pose
from sim.world.camera import MAX_IMAGE_SIDE

Side = Annotated[int, Field(gt=0, le=MAX_IMAGE_SIDE)]
Pixel = tuple[float, float]
Row = tuple[float, float, float, float]


class FloorPoint(Settings):
    pixel: Pixel = Field(description="Column and row in the image.")
    floor: tuple[float, float] = Field(description="x and y on the floor, m.")


class BoxFiles(Timing):
    type: Literal["boxes"] = Field("boxes", description="Kind of sensor.")
    boxes: FileName | None = Field(
        None,
        description="For `boxes`: MOTChallenge text, or CSV with a header. Left out, `track` finds them.",
    )
    every: int | None = Field(
        None, ge=1, le=1000, description="The detector saw one frame in so many of `images`, from the first."
    )
    columns: str | None = Field(None, description="As `--columns`, such as box_left=x,box_top=y.")
    person_class: str | None = Field(None, description="The name or number of people, if boxes have a class.")
    images: FileName | None = Field(None, description="The video or images, for colour and for the report.")
    camera: Lens | None = Field(None, description="The lens.")
    calibration: FileName | None = Field(None, description="Or an OpenCV, ROS or Kalibr file with the lens.")
    lens_model: LensModel | None = Field(None, description="Lens model, if `calibration` omits it.")
    pose: Pose | None = Field(None, description="The camera's pose.")
    projection: tuple[Row, Row, Row] | None = Field(
        None, description="In place of lens and pose: the 3 × 4 matrix from the site, in metres, to pixels."
    )
    floor_points: tuple[FloorPoint, ...] = Field(
        (), max_length=1000, description="In place of the pose: four or more. The lens may be left out too."
    )
    resolution: tuple[Side, Side] | None = Field(
        None,
        description="Width and height of the camera's images, unless the lens or video says.",
    )
    boxes_resolution: tuple[Side, Side] | None = Field(
        None, description="Width and height of the detector's input, if it resized the camera's images."
    )
    boxes_fit: Literal["padded", "stretched"] | None = Field(
        None, description="If that input has another shape: padded on both sides (letterboxed), or stretched."
    )
    lines: dict[str, tuple[Pixel, Pixel]] = Field(
        {}, max_length=200, description="Counting lines, in pixels."
    )
    zones: dict[str, Annotated[tuple[Pixel, ...], Field(min_length=3, max_length=200)]] = Field(
        {}, max_length=200, description="Zones on the floor, by their corners in pixels."
    )
    undetermined: str | None = Field(
        None, description="Why its distances are only a guess. Speeds and densities are then withheld."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.images and (self.every or not self.boxes):
            raise ValueError("give the file of `boxes`, or the video as `images`. `every` needs the video.")
        has_lens = bool(self.camera or self.calibration)
        if [bool(self.pose), bool(self.projection), bool(self.floor_points)].count(True) not in (
            1,
            not has_lens,
        ):
            raise ValueError("give one of `pose`, `projection` and `floor_points`.")
        if self.pose and not has_lens:
            raise ValueError("a pose needs a lens. Add `camera` with fx, fy, cx and cy, or `calibration`.")
        if self.projection and has_lens:
            raise ValueError("`projection` holds the lens already. Leave one of them out.")
        if 0 < len(self.floor_points) < 4:
            raise ValueError("give four or more floor_points, of which no three are in line.")
        return self
