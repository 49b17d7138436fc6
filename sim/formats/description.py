"""The contents of recording.yaml, whether the simulator wrote it or a person did."""

from typing import Annotated, Any, Final, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sim.common.errors import SettingError
from sim.common.kernels import Array
from sim.common.settings import Settings, by_type
from sim.world.camera import MAX_IMAGE_SIDE, Rotation, Vector, rotation_of
from sim.world.scanners import ScannerArray
from sim.world.site import Site
from sim.world.viewpoints import CHEST_HEIGHTS, MAX_VIEWS, Viewpoint

FORMAT_VERSION: Final = 1
EVERY_SENSOR = "all"
MAX_FRAMES = 10_000_000
_LONGEST_LENS = 500_000  # Pixels: under a degree across the widest image.

Renderer = Literal["pyrender", "numba"]
DepthSource = Literal["stereo", "exact", "time-of-flight"]


def _check_distortion(coefficients: tuple[float, ...]) -> tuple[float, ...]:
    if len(coefficients) not in (0, 4, 5, 8, 12, 14):
        raise ValueError("give 4, 5, 8, 12 or 14 coefficients, in OpenCV's order: k1, k2, p1, p2, k3, …")
    return coefficients


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


# Written on Windows or anywhere else.
FileName = Annotated[str, AfterValidator(lambda name: name.replace("\\", "/"))]


class Lens(Settings):
    fx: float = Field(gt=0, le=_LONGEST_LENS, description="Focal length along a row, pixels.")
    fy: float = Field(gt=0, le=_LONGEST_LENS, description="Focal length along a column, pixels.")
    cx: float = Field(description="Column of the principal point.")
    cy: float = Field(description="Row of the principal point.")
    width: int | None = Field(None, gt=0, le=MAX_IMAGE_SIDE, description="Image width that these hold for.")
    height: int | None = Field(None, gt=0, le=MAX_IMAGE_SIDE, description="Image height that these hold for.")
    distortion: Annotated[tuple[float, ...], AfterValidator(_check_distortion)] = Field(
        (), description="OpenCV's coefficients."
    )

    @property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]])

    @property
    def coefficients(self) -> Array:
        return np.array(self.distortion or (0.0,) * 5)


class SecondLens(Lens):
    """As in OpenCV, a point p in the first camera's frame is rotation · p + translation in this one's."""

    rotation: Rotation = Field(((1, 0, 0), (0, 1, 0), (0, 0, 1)), description="Three rows.")
    translation: Vector = Field(description="m. About [-baseline, 0, 0] for a right eye.")


class Pose(Settings):
    position: Vector = Field(description="Optical centre in the site's coordinates, m.")
    rotation: Rotation | None = Field(None, description="Rows: the camera's right, down and forward axes.")
    yaw_deg: float = Field(90, description="Or: direction of view, anticlockwise from the x axis.")
    pitch_deg: float | None = Field(None, description="Angle below the horizontal; 90 looks straight down.")
    roll_deg: float = Field(0, description="Turn about the line of sight, clockwise.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rotation is None) == (self.pitch_deg is None):
            raise ValueError("give either rotation or pitch_deg.")
        if self.position[2] <= 0:
            raise SettingError(("position",), "is not above the floor. z is up.")
        return self

    @property
    def axes(self) -> Array:
        yaw, pitch, roll = np.radians([self.yaw_deg, self.pitch_deg or 0, self.roll_deg])
        return np.array(self.rotation or rotation_of(yaw=yaw, pitch=pitch, roll=roll))


class SensorFiles(Settings):
    """Images are a video, a folder, or a pattern such as left/%06d.png or left/*.png."""

    type: Literal["stereo", "depth"] | None = Field(None, description="For the reader; the files decide.")
    left: FileName | None = Field(None, description="Images of the left eye, colour or monochrome.")
    right: FileName | None = Field(
        None, description="Images of the right eye. Matched only if there is no `depth`."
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
        (), max_length=4, description="OpenCV, ROS or DepthAI files, the left or depth camera's first."
    )
    calibration_unit: Literal["m", "cm", "mm"] | None = Field(None, description="Of T in an OpenCV file.")
    camera: Lens | None = Field(None, description="The left eye, or the depth camera.")
    right_camera: SecondLens | None = Field(None, description="The right eye, if the pair is not rectified.")
    colour_camera: SecondLens | None = Field(None, description="If colour is not registered to depth.")
    baseline: float | None = Field(None, gt=0, description="Distance between the eyes, m.")
    pose: Pose | None = Field(None, description="Of `camera`. Left out, the floor is found in the depth.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.depth and not (self.left and self.right):
            raise ValueError("needs `depth`, or `left` and `right`. One ordinary camera gives no depth.")
        if self.colour and not self.depth:
            raise SettingError(("colour",), "goes with `depth`. A stereo pair takes its colour from `left`.")
        if not self.camera and not self.calibration:
            raise ValueError("needs `camera` with fx, fy, cx and cy, or a `calibration` file.")
        return self


class LaserFiles(ScannerArray):
    type: Literal["laser"] = Field("laser", description="Kind of sensor.")
    ranges: FileName = Field(
        pattern=r"^[^%]*%0?\d?d[^%]*$",
        description="Images, as scans/%06d.png: a column a beam, and scan by scan a row a scanner.",
    )
    range_unit: float = Field(0.001, gt=0, description="Metres for each level of those images.")


class AngleFiles(Settings):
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


class WallCameraFiles(Settings):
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


_KINDS: dict[str, type[Settings]] = {
    "stereo": SensorFiles,
    "depth": SensorFiles,
    "laser": LaserFiles,
    "angles": AngleFiles,
    "wall-cameras": WallCameraFiles,
}
AnyFiles = Annotated[SensorFiles | LaserFiles | AngleFiles | WallCameraFiles, by_type(_KINDS, SensorFiles)]


class Description(Settings):
    format_version: Literal[1] = Field(FORMAT_VERSION, description="Version of this format.")
    name: str | None = Field(None, description="A title for reports; the folder's name if left out.")
    frame_rate: float | None = Field(
        None, ge=0.1, le=1000, description="Frames a second; a video's own if left out."
    )
    frame_count: int | None = Field(
        None, ge=1, le=MAX_FRAMES, description="Frames to use; all if left out, but a laser needs it."
    )
    first_frame: int | None = Field(
        None, ge=0, description="The files' number for frame 0; their lowest if left out."
    )
    renderer: Renderer | None = Field(None, description="What drew the images, if they are simulated.")
    sensors: dict[str, AnyFiles] = Field({}, description="Sensors by name; none if nothing was filmed.")
    site: Site | None = Field(None, description="The floor plan. Left out, all the floor in view is tracked.")
