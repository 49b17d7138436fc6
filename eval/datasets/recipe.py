"""A recipe: the ranges from which the scenes of a data set are drawn."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from sim.common.errors import InputError, SettingError, no_such
from sim.common.settings import Settings
from sim.conditions.settings import Conditions
from sim.formats.yaml_files import Document, read_yaml
from sim.render.materials import Pattern
from sim.scenario.loading import BUNDLED
from sim.sensors.devices import DEVICES
from sim.sensors.rig import ImageSide

MAX_CLIPS, MAX_FRAMES = 1_000_000, 1000  # In a set, and in a clip.
Layout = Literal["open", "hall", "corridor", "doorway", "gates"]
_CAMERAS = ("camera", "stereo", "active-stereo", "time-of-flight")
_CAMERAS += tuple(name for name, own in DEVICES.items() if own["type"] == "stereo")  # type: ignore[assignment]
# These would make the calibration that a set states differ from that of its images.
_INEXACT = (
    *("position_error", "aim_error_deg", "lens_error", "distortion", "aim_drift_deg"),
    *("knock_deg", "shake_deg", "clock_offset", "jitter", "dropped_frames", "preset"),
)


def _as_pair(given: Any) -> Any:
    return [given, given] if isinstance(given, int | float | str) else given


def _as_weights(given: Any) -> Any:
    names = [given] if isinstance(given, str) else given
    return dict.fromkeys(map(str, names), 1) if isinstance(names, list) else given


def _within(least: float, most: float) -> AfterValidator:
    def check(ends: tuple[float, float]) -> tuple[float, float]:
        if not least <= ends[0] <= ends[1] <= most:
            raise ValueError(f"give one number, or the least and then the most, from {least:g} to {most:g}.")
        return ends

    return AfterValidator(check)


Range = Annotated[tuple[float, float], BeforeValidator(_as_pair)]
Weights = Annotated[dict[str, Annotated[float, Field(ge=0)]], BeforeValidator(_as_weights)]


class Recipe(Settings):
    """What `generate` draws its scenes from. The settings reference lists its fields."""

    clips: int = Field(100, ge=1, le=MAX_CLIPS, description="The number of clips. Each is a new scene.")
    seed: int = Field(0, ge=0, description="Seed of every scene.")
    validation: float = Field(0.2, ge=0, le=0.5, description="Share of the clips that are for validation.")
    duration: float = Field(6, gt=0, le=60, description="Length of a clip, s.")
    frame_rate: float = Field(5, ge=0.5, le=60, description="Frames per second.")
    resolution: tuple[ImageSide, ImageSide] = Field((640, 480), description="Width and height, pixels.")
    renderer: Literal["auto", "pyrender", "numba"] = Field(
        "numba",
        description="What draws the images. `numba` needs no driver.",
    )
    layouts: Weights = Field(
        {"open": 3, "hall": 2, "corridor": 2, "doorway": 1, "gates": 2},
        description=f"Weights of {', '.join(get_args(Layout))}.",
    )
    density: Annotated[Range, _within(0, 5)] = Field(
        (0, 3), description="People for each m² in the middle of the view. Low values are drawn more often."
    )
    most_people: int = Field(
        50, ge=1, le=1000, description="A dense crowd covers less of the view, to keep near this number."
    )
    devices: Weights = Field(
        {"camera": 1},
        description="Weights of `camera` (with exact depth), `stereo`, `active-stereo`, `time-of-flight`, "
        "and the products of the device catalogue, which keep their own lens, baseline and range.",
    )
    camera_height: Annotated[Range, _within(1, 40)] = Field((1.5, 14), description="Above the floor, m.")
    pitch_deg: Annotated[Range, _within(0, 90)] = Field((0, 90), description="90 looks straight down.")
    overhead: float = Field(0.1, ge=0, le=1, description="Share of the cameras that have the steepest pitch.")
    roll_deg: Annotated[Range, _within(-180, 180)] = Field((-3, 3), description="About the line of sight.")
    fov_deg: Annotated[Range, _within(10, 120)] = Field((30, 100), description="Horizontal field of view.")
    view_width: Annotated[Range, _within(2, 40)] = Field(
        (3.5, 14), description="Width of the view at the middle of the crowd, as far as the height allows, m."
    )
    barrel: Annotated[Range, _within(0, 0.3)] = Field((0, 0.2), description="Distortion of a wide `camera`.")
    blur: Annotated[Range, _within(0, 10)] = Field((0.3, 0.9), description="Blur of the lens, pixels.")
    noise: Annotated[Range, _within(0, 50)] = Field((0.5, 4), description="In the dark, grey levels of 255.")
    holes: Annotated[Range, _within(0, 1)] = Field(
        (0, 0), description="Share of measured depth that is lost."
    )
    height: Annotated[Range, _within(1.2, 2.1)] = Field((1.58, 1.78), description="Mean of the adults, m.")
    floors: Weights = Field(
        dict.fromkeys(["tiles", "planks", "bricks", "chequer", "concrete", "carpet"], 1.0),
        description=f"Weights of {', '.join(get_args(Pattern))}.",
    )
    walls: Weights = Field(
        {"panels": 1, "planks": 1, "bricks": 1, "concrete": 1, "posters": 2},
        description="The same for walls.",
    )
    conditions: dict[str, Range] = Field(
        {},
        description="A range for any key of a scenario's `conditions`. "
        "One that starts at 0 is 0 in a third of the scenes.",
    )

    @property
    def frames(self) -> int:
        """The number of images in a clip."""
        return max(1, round(self.duration * self.frame_rate))

    @model_validator(mode="after")
    def _check(self) -> Self:
        known = {"layouts": get_args(Layout), "devices": _CAMERAS}
        for key, names in (known | dict.fromkeys(["floors", "walls"], get_args(Pattern))).items():
            for name in set(getattr(self, key)) - set(names):
                raise SettingError((key, name), no_such(key.removesuffix("s"), name, names))
            if not any(getattr(self, key).values()):
                raise SettingError((key,), f"give one of {', '.join(names)} a weight above 0.")
        if self.frames > MAX_FRAMES:
            raise SettingError(("duration",), f"gives over {MAX_FRAMES:,} frames in a clip. Shorten it.")
        for name, ends in self.conditions.items():
            _check_condition(name, ends)
        return self


def _check_condition(name: str, ends: tuple[float, float]) -> None:
    where, fields = ("conditions", name), Conditions.model_fields
    if name not in fields:
        raise SettingError(where, no_such("condition", name, fields))
    if name in _INEXACT:
        raise SettingError(where, "a data set has exact calibration and times. Leave this out.")
    if ends[0] > ends[1]:
        raise SettingError(where, "give the least value and then the most.")
    try:
        for end in ends:
            Conditions.model_validate({name: bool(end) if fields[name].annotation is bool else end})
    except ValidationError as error:
        raise SettingError(where, f"{error.errors()[0]['msg']}. {fields[name].description}") from None


def load_recipe(
    recipe: str | Path, *, clips: int | None = None, seed: int | None = None, overrides: Iterable[str] = ()
) -> Recipe:
    """From a YAML file or the name of a bundled one. A recipe may be laid over another, with `extends`."""
    document = _with_bases(_find(str(recipe), Path(), ()), ())
    for assignment in overrides:
        document = document.assigned(assignment)
    return document.with_options(clips=clips, seed=seed).validated(Recipe)


def _find(name: str, beside: Path, used: tuple[Path, ...]) -> Path:
    for path in (beside / name, beside / f"{name}.yaml", BUNDLED / "recipes" / f"{name}.yaml"):
        if path.is_file() and path.resolve() not in used:
            return path
    bundled = sorted(path.stem for path in (BUNDLED / "recipes").glob("*.yaml"))
    raise InputError(no_such("recipe file or bundled recipe", name, bundled))


def _with_bases(path: Path, extenders: tuple[Path, ...]) -> Document:
    document, used = read_yaml(path), (*extenders, path.resolve())
    if (name := document.data.pop("extends", None)) is None:
        return document
    try:
        base = _find(str(name), path.parent, used)
    except InputError as error:
        raise document.error(("extends",), str(error)) from None
    return document.over(_with_bases(base, used))
