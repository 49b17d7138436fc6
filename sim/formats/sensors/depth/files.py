"""The keys of a stereo pair or a depth camera."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sim.common.errors import SettingError
from sim.formats.timing import FileName, Timing
from sim.vision.lenses import Lens, LensModel, Pose, SecondLens

DepthSource = Literal["stereo", "exact", "time-of-flight"]


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class SensorFiles(Timing):
    """Images are a video, a folder, or a pattern such as left/%06d.png or left/*.png."""

    type: Literal["stereo", "depth"] | None = Field(None, description="For the reader; the files decide.")
    bag: FileName | None = Field(
        None, description="A bag. The images are then its topics, and are found if left out."
    )
    left: FileName | None = Field(None, description="Images of the left camera, colour or monochrome.")
    right: FileName | None = Field(
        None, description="Images of the right camera. Matched only if there is no `depth`."
    )
    depth: FileName | None = Field(
        None, description="Images of planar depth, 16-bit or float; 0 is no reading."
    )
    colour: FileName | None = Field(None, description="Colour or monochrome images that go with `depth`.")
    depth_unit: float = Field(0.001, gt=0, description="Metres for each level of a depth image.")
    depth_source: DepthSource | None = Field(
        None, description="Sets the depth's noise. `stereo` if there is a baseline, else `time-of-flight`."
    )
    calibration: Annotated[tuple[FileName, ...], BeforeValidator(_as_list)] = Field(
        (),
        max_length=4,
        description="OpenCV, ROS, Kalibr or DepthAI files, the left or depth camera's first.",
    )
    calibration_unit: Literal["m", "cm", "mm"] | None = Field(
        None, description="Unit of T in an OpenCV file."
    )
    lens_model: LensModel | None = Field(None, description="Lens model, if `calibration` omits it.")
    aligned_to: Literal["stereo", "colour"] | None = Field(
        None, description="Whose view the depth of a DepthAI camera has."
    )
    camera: Lens | None = Field(None, description="The left camera, or the depth camera.")
    right_camera: SecondLens | None = Field(
        None, description="The right camera, if the pair is not rectified."
    )
    colour_camera: SecondLens | None = Field(None, description="If colour is not registered to depth.")
    baseline: float | None = Field(None, gt=0, description="Distance between the cameras, m.")
    pose: Pose | None = Field(None, description="Pose of `camera`. By default it is found from the floor.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.depth and not (self.left and self.right) and not (self.bag and not self.left):
            raise ValueError("needs `depth`, or `left` and `right`. One ordinary camera gives no depth.")
        if self.colour and not self.depth:
            raise SettingError(("colour",), "goes with `depth`. A stereo pair takes its colour from `left`.")
        if not (self.camera or self.calibration or self.bag):
            raise ValueError("needs `camera` with fx, fy, cx and cy, or a `calibration` file.")
        return self
