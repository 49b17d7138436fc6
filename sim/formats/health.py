"""What the tracker found out about its sensors, kept beside its table for the report to show."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from sim.common.errors import InputError
from sim.formats.output import write_text
from sim.formats.run_folder import HEALTH, TRACKS, digest_of, saving_result
from sim.formats.text import read_text

Triple = tuple[float, float, float]

_MOST_BYTES = 1 << 26


@dataclass(frozen=True)
class SensorHealth:
    """What the self-checks of one sensor found, without ground truth.

    Attributes:
        corrections: What was corrected. Each is a phrase that follows the word "corrected".
        faults: Sentences about what could not be corrected.
        estimates: The same findings as numbers, by name.
    """

    corrections: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    estimates: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def corrected(self) -> str:
        """The corrections as one phrase."""
        *others, last = self.corrections or ("nothing",)
        return f"{', '.join(others)} and {last}" if others else last


@dataclass(frozen=True)
class TimedPose:
    """A camera's corrected pose, from a time on."""

    time: float
    position: Triple
    rotation: tuple[Triple, Triple, Triple]


@dataclass(frozen=True)
class HealthRecord(SensorHealth):
    series: dict[str, list[tuple[float, float]]] = field(default_factory=dict, hash=False)  # Time and value.
    poses: tuple[TimedPose, ...] = ()

    def summary(self) -> SensorHealth:
        return SensorHealth(self.corrections, self.faults, self.estimates)


class _HealthFile(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format_version: Literal[1]
    tracks: str  # The digest of the table.
    sensors: dict[str, HealthRecord]


def save_health(sensors: dict[str, HealthRecord], tracks: Path) -> None:
    """Only for a recording's own table, and never over a file that is something else."""
    file = tracks.with_name(HEALTH)
    if tracks.name == TRACKS and (not file.exists() or _read(file)):
        content = _HealthFile(format_version=1, tracks=digest_of(tracks), sensors=sensors)
        with saving_result(file, force=True):
            write_text(file, content.model_dump_json())


def read_health(tracks: Path) -> dict[str, HealthRecord]:
    """By sensor; none unless they were saved with this very table."""
    saved = _read(tracks.with_name(HEALTH))
    return saved.sensors if saved and saved.tracks == digest_of(tracks) else {}


def _read(file: Path) -> _HealthFile | None:
    try:
        return _HealthFile.model_validate_json(read_text(file, limit=_MOST_BYTES))
    except (OSError, ValidationError, InputError):
        return None
