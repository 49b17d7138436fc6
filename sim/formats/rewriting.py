"""Writing a changed copy of a recording.yaml, perhaps in another folder."""

import os
from pathlib import Path
from typing import Any

from sim.formats.description import Description
from sim.formats.output import saving, write_text
from sim.formats.recording import Recording
from sim.formats.yaml_files import Document, plain_yaml, read_yaml

_FILE_KEYS = {
    *("left", "right", "depth", "colour", "calibration", "bag", "timestamps"),
    *("boxes", "images", "ranges", "detections", "taps", "intervals"),
}


def keys_of(recording: Recording) -> dict[str, Any]:
    """As its file has them, without any `uncertainty`, and with YAML's anchors copied out."""
    if recording.is_bare_bag:
        data = recording.description.model_dump(mode="json", exclude_unset=True)
        for keys in data["sensors"].values():
            keys.pop("scanners", None)
    else:
        data = _copied(read_yaml(recording.file).data)
    for keys in data["sensors"].values():
        keys.pop("uncertainty", None)
    return data


def write_recording(keys: dict[str, Any], original: Recording, file: Path, *, force: bool) -> None:
    """Its file names still lead to the original's files."""
    if file.parent.resolve() != original.folder.resolve():
        keys = keys | {
            "sensors": {
                name: _rebased(own, original.folder, file.parent) for name, own in keys["sensors"].items()
            }
        }
    Document(keys, {(): str(file)}).validated(Description)
    with saving(file, force=force):
        write_text(file, plain_yaml(keys))


def _copied(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _copied(part) for key, part in value.items()}
    return [_copied(part) for part in value] if isinstance(value, list) else value


def _rebased(value: Any, old: Path, new: Path, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _rebased(part, old, new, name) for name, part in value.items()}
    if isinstance(value, list):
        return [_rebased(part, old, new, key) for part in value]
    if key not in _FILE_KEYS or not isinstance(value, str) or Path(value).is_absolute():
        return value
    return path_from(new, old.resolve() / value.replace("\\", "/"))


def path_from(folder: Path, target: Path) -> str:
    """An absolute `target`, as a recording.yaml in `folder` names it."""
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # It is on another drive.
        return target.as_posix()
