"""A recording: what the sensors saw and how they were calibrated. It holds nothing about the crowd."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sim.common.errors import InputError
from sim.formats.bags.bag import METADATA, Bag, is_bag
from sim.formats.description import FORMAT_VERSION, Description
from sim.formats.measurements import Clock, Measurement, merged, output_clock
from sim.formats.memory import as_path
from sim.formats.run_folder import RECORDING
from sim.formats.sensor_names import chosen_sensors
from sim.formats.sensors.boxes.found import FoundBoxes
from sim.formats.sensors.depth.footage import Footage
from sim.formats.sensors.registry import FORMATS, Sensed, format_of
from sim.formats.timing import Opening, Timing
from sim.formats.yaml_files import read_versioned_yaml


@dataclass(frozen=True)
class Recording:
    """A recording, as `open_recording` returns it. It holds no ground truth.

    Attributes:
        file: Its YAML file, or its bag.
        description: The contents of recording.yaml.
        is_bare_bag: Whether it is a bag without a YAML file.
    """

    file: Path
    description: Description
    _opened: dict[tuple[str, bool], Sensed] = field(default_factory=dict, repr=False, compare=False)
    _stamp: tuple[int, int] | None = field(default=None, repr=False, compare=False)
    is_bare_bag: bool = field(default=False, repr=False, compare=False)

    def check_unchanged(self) -> None:
        """Raise `InputError` if the recording has been replaced since it was opened."""
        if self._stamp and stamp_of(self.file) != self._stamp:
            raise InputError(f"{self.file}: was replaced meanwhile, so nothing is written. Run this again.")

    def fingerprint(self) -> str:
        """Tell versions of it apart, without reading its frames.

        Returns:
            A text that changes with its description, and whenever a file that it names is written anew.
        """
        names = [
            name
            for files in self.description.sensors.values()
            for value in files.model_dump().values()
            for name in (value if isinstance(value, tuple) else [value])
            if isinstance(name, str)
        ]
        paths = {self.folder / name for name in names}
        paths = {path if stamp_of(path) else path.parent for path in paths} - {self.folder}  # For patterns.
        paths |= {FoundBoxes(self.folder, name).file for name in self.description.sensors}
        stamps = [stamp_of(path) for path in [*sorted(paths, key=str), *[self.file] * self.is_bare_bag]]
        return repr((self.description.model_dump_json(), stamps))

    @property
    def folder(self) -> Path:
        """The folder that holds it."""
        return self.file.parent

    @property
    def name(self) -> str:
        """Its name, for titles and messages."""
        return self.description.name or self.folder.absolute().name

    def sensor_name(self, sensor: str | None = None) -> str:
        """Check a sensor's name.

        Args:
            sensor: One or more names, separated by commas.

        Returns:
            The first of them, or the recording's first sensor if none is given.
        """
        return self.sensor_names(sensor)[0]

    def sensor_names(self, sensor: str | None = None) -> list[str]:
        """Check the names of sensors.

        Args:
            sensor: Names separated by commas, or "all". By default, only the first sensor.

        Returns:
            The names.
        """
        sensors = self.description.sensors
        if not sensors:
            raise InputError(
                f"{self.file}: has no sensors, so no frames. Add one, or simulate without --no-render."
            )
        if self.is_bare_bag and sensor is None and len(sensors) > 1:
            raise InputError(
                f"{self.file}: has several sensors: {', '.join(sensors)}. Pick one with --sensor, or give "
                "their poses in a recording.yaml to fuse them."
            )
        if self.is_bare_bag and sensor and f"/{sensor}" in sensors:
            sensor = f"/{sensor}"
        return [next(iter(sensors))] if sensor is None else chosen_sensors(sensor, sensors, str(self.file))

    def in_use(self, sensor: str | None = None, kind: str | None = None) -> list[str]:
        """Select sensors.

        Args:
            sensor: The names of the sensors to use, separated by commas. By default, all of them.
            kind: If given, only sensors of this kind are kept.

        Returns:
            Their names.
        """
        sensors = self.description.sensors
        names = self.sensor_names(sensor) if sensor or self.is_bare_bag else list(sensors)
        return [name for name in names if kind in (None, format_of(sensors[name]).source.kind)]

    def footage(self, sensor: str | None = None) -> Footage:
        """Open a depth camera or stereo pair.

        Args:
            sensor: Its name. By default, the first sensor that gives depth.

        Returns:
            Its frames.
        """
        if not (cameras := self.in_use(sensor, Footage.kind)):
            name = self.sensor_name(sensor)
            raise InputError(
                f"{self.file}: {name} is of the type {self.description.sensors[name].type}, and this needs a "
                "camera with depth. Name one with --sensor."
            )
        footage = self.sensed(cameras[0])
        assert isinstance(footage, Footage)
        return footage

    def sensed(
        self, sensor: str | None = None, *, causal: bool = False, may_lack_pose: bool = False
    ) -> Sensed:
        """Open a sensor of any kind.

        Args:
            sensor: The sensor's name. By default, the first sensor.
            causal: Whether to estimate missing values from the first frames only, as online tracking needs.
            may_lack_pose: Whether to accept a sensor that cannot be tracked until `calibrate` has placed it.

        Returns:
            Its `Footage`, `Scans`, `VisualAngles`, `Boxes` or `Detections`.
        """
        name, described = self.sensor_name(sensor), self.description
        if (name, causal) not in self._opened:
            files, shared = (
                described.sensors[name],
                Timing(**described.model_dump(include=set(Timing.model_fields))),
            )
            opening = Opening(
                self.file, name, described.site, files, shared, len(described.sensors) > 1, causal
            )
            source = format_of(files).open(replace(opening, may_lack_pose=may_lack_pose), files)
            self._opened[name, causal] = replace(source, uncertainty=files.uncertainty)
        return self._opened[name, causal]

    def sources(self, sensor: str | None = None, *, causal: bool = False) -> list[Sensed]:
        """Open several sensors.

        Args:
            sensor: The names of the sensors to use, separated by commas. By default, all of them.
            causal: Whether to estimate missing values from the first frames only, as online tracking needs.

        Returns:
            What `sensed` returns, for each of them.
        """
        sources = [self.sensed(name, causal=causal) for name in self.in_use(sensor) or self.sensor_names()]
        if len(framed := [one for one in sources if one.has_frames]) == len(sources):
            return sources
        if not framed:
            raise InputError(
                f"{self.file}: {sources[0].name} shows nobody by itself. Use another sensor with it."
            )
        return [*framed, *(one._on(self.clock(framed)) for one in sources if not one.has_frames)]

    def measurements(self, sensor: str | None = None) -> Iterator[Measurement]:
        """Stream the frames of several sensors.

        Args:
            sensor: The names of the sensors to use, separated by commas. By default, all of them.

        Returns:
            Their measurements, in order of time.
        """
        return merged(self.sources(sensor, causal=True))

    def clock(self, sources: Sequence[Sensed]) -> Clock:
        """Find the output frames for some sensors.

        Args:
            sources: The opened sensors.

        Returns:
            The frame numbers and times at which their tracks are written.
        """
        return output_clock(sources, self.description.frame_rate, self.description.frame_count)


def open_recording(path: str | Path) -> Recording:
    """Open a recording. Its frames are read only when they are needed.

    Args:
        path: A recording's folder or YAML file, or a bag.

    Returns:
        The recording.
    """
    path = as_path(path)
    if is_bag(path) and not (path / RECORDING).exists():
        return _open_bag(Bag(path))
    file = path / RECORDING if path.is_dir() else path
    if not file.exists():
        raise InputError(
            f"{path}: not a finished recording: {RECORDING} is missing. Write one, or `simulate`."
        )
    stamp = stamp_of(file)
    return Recording(file, read_versioned_yaml(file, FORMAT_VERSION).validated(Description), _stamp=stamp)


def _open_bag(bag: Bag) -> Recording:
    file = bag.path / METADATA if bag.path.is_dir() else bag.path
    sensors = {
        topic: keys | {"type": kind, "bag": file.name}
        for kind, one in FORMATS.items()
        for topic, keys in one.in_bag(bag).items()
    }
    if not sensors:
        raise InputError(f"{bag.path}: has no laser scans, depth or stereo pair. {bag.listing()}")
    name = bag.path.absolute().name
    return Recording(file, Description(name=name, sensors=sensors), _stamp=stamp_of(file), is_bare_bag=True)


def stamp_of(file: Path) -> tuple[int, int] | None:
    """It changes whenever the file is written. None if there is none."""
    try:
        return (status := file.stat()).st_ino, status.st_mtime_ns
    except (OSError, ValueError):
        return None
