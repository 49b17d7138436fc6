"""A recording: what the sensors saw and how they were calibrated. It holds nothing about the crowd."""

from dataclasses import dataclass, field
from pathlib import Path

from sim.common.errors import InputError, no_such
from sim.formats.description import EVERY_SENSOR, FORMAT_VERSION, Description, LaserFiles, SensorFiles
from sim.formats.footage.footage import Footage
from sim.formats.footage.opening import open_footage
from sim.formats.run_folder import RECORDING
from sim.formats.scans import Scans, open_scans
from sim.formats.visual_angles import VisualAngles, open_angles
from sim.formats.yaml_files import read_versioned_yaml

Sensed = Footage | Scans | VisualAngles


@dataclass(frozen=True)
class Recording:
    file: Path
    description: Description
    _opened: dict[str, Footage] = field(default_factory=dict, repr=False, compare=False)
    _stamp: tuple[int, int] | None = field(default=None, repr=False, compare=False)

    def check_unchanged(self) -> None:
        """Before writing a result, so that it never lands beside a recording that it is not of."""
        if self._stamp and _stamp_of(self.file) != self._stamp:
            raise InputError(f"{self.file}: was replaced meanwhile, so nothing is written. Run this again.")

    @property
    def folder(self) -> Path:
        return self.file.parent

    @property
    def name(self) -> str:
        return self.description.name or self.folder.absolute().name

    def sensor_name(self, sensor: str | None = None) -> str:
        """The given name, checked, or else the first sensor's."""
        sensors = self.description.sensors
        if not sensors:
            raise InputError(
                f"{self.file}: has no sensors, so no frames. Add one, or simulate without --no-render."
            )
        if sensor == EVERY_SENSOR and sensor not in sensors:
            sensor = None
        if sensor is not None and sensor not in sensors:
            raise InputError(f"{self.file}: {no_such('sensor', sensor, sensors)}")
        return sensor or next(iter(sensors))

    def sensor_names(self, sensor: str | None = None) -> list[str]:
        """As `sensor_name`, but "all" stands for every one."""
        name = self.sensor_name(sensor)
        return list(self.description.sensors) if sensor == EVERY_SENSOR != name else [name]

    def footage(self, sensor: str | None = None) -> Footage:
        """The frames of the named sensor, or else of the first."""
        name = self.sensor_name(sensor)
        files = self.description.sensors[name]
        if not isinstance(files, SensorFiles):
            kind = "is a laser" if isinstance(files, LaserFiles) else "gives visual angles"
            raise InputError(
                f"{self.file}: {name} {kind}, and this needs a camera with depth. Name one with --sensor."
            )
        if name not in self._opened:
            self._opened[name] = open_footage(self.file, self.description, name, files)
        return self._opened[name]

    def sensed(self, sensor: str | None = None) -> Sensed:
        """A camera's footage, a laser's scans, or the visual angles of several views."""
        name = self.sensor_name(sensor)
        files = self.description.sensors[name]
        if isinstance(files, SensorFiles):
            return self.footage(name)
        if isinstance(files, LaserFiles):
            return open_scans(self.file, self.description, name, files)
        return open_angles(self.file, self.description, name, files)

    def gives_angles(self, sensor: str | None = None) -> bool:
        sensors = self.description.sensors
        return bool(sensors) and not isinstance(sensors[self.sensor_name(sensor)], SensorFiles | LaserFiles)

    def is_camera(self, sensor: str | None = None) -> bool:
        sensors = self.description.sensors
        return bool(sensors) and isinstance(sensors[self.sensor_name(sensor)], SensorFiles)


def open_recording(path: str | Path) -> Recording:
    """Open a recording, given its folder or its YAML file."""
    path = Path(path)
    file = path / RECORDING if path.is_dir() else path
    if not file.exists():
        raise InputError(
            f"{path}: not a finished recording: {RECORDING} is missing. Write one, or `simulate`."
        )
    stamp = _stamp_of(file)
    return Recording(file, read_versioned_yaml(file, FORMAT_VERSION).validated(Description), _stamp=stamp)


def _stamp_of(file: Path) -> tuple[int, int] | None:
    try:
        return (status := file.stat()).st_ino, status.st_mtime_ns
    except OSError:
        return None
