"""A run's folder: its file names, and which of its files crowdtwin wrote and so may replace."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sim.common.errors import InputError
from sim.formats.description import FORMAT_VERSION
from sim.formats.locks import locked_for_saving
from sim.formats.output import check_free, is_taken, replace_files, staging_for, write_text
from sim.formats.yaml_files import read_versioned_yaml

RECORDING = "recording.yaml"
TRACKS = "tracks.csv"
STITCHED = "stitched.csv"
PARTICLES = "tracks.particles.npz"
HEALTH = "tracks.health.json"
SCORES = "scores.json"
REPORT = "report.html"
PREVIEW = "plan.png"

_RESULTS = (TRACKS, PARTICLES, HEALTH, STITCHED, SCORES, REPORT, PREVIEW)
_LEDGER = ".crowdtwin.json"
_OWN_FILES = re.compile(
    r"(frames/[^/]+/(left|right|colour|depth|scans|view_\d+)|truth/masks/[^/]+)/\d{6,}\.(jpg|png)"
    r"|frames/[^/]+/(angles\.csv|boxes\.txt)|[^/]+\.boxes\.(csv|json)|truth/labels/[^/]+\.jsonl"
    r"|truth/((trajectories|people|outside|objects|boxes|edges)\.csv|(scenario|sensors)\.yaml)"
    rf"|{'|'.join(map(re.escape, (RECORDING, _LEDGER, *_RESULTS)))}"
)


def default_folder(name: str) -> Path:
    return Path("runs") / name


@contextmanager
def new_run(folder: Path, name: str, *, force: bool) -> Iterator[Path]:
    """Give an empty folder to fill, which takes the place of `folder` if all goes well.

    Files of the user's own in an earlier run are kept, with or without `force`.
    """
    _check_replaceable(folder, name, force)
    with staging_for(folder) as fresh:
        yield fresh
        if not _ledger_of(fresh):
            write_text(fresh / _LEDGER, json.dumps({"scenario": name, "results": {}}))
        _check_replaceable(folder, name, force)
        # The recording's description goes first and comes last, so a half-replaced run never looks whole.
        replace_files(folder, fresh, _OWN_FILES if _ledger_of(folder) else None, seal=RECORDING)


def may_replace(path: Path) -> bool:
    """Whether a file is an unchanged result of crowdtwin's in a run's default folder."""
    ledger = _ledger_of(path.parent)
    return _is_default(path.parent, ledger.get("scenario")) and _is_own_result(path, ledger)


def check_result_free(path: Path, *, force: bool) -> None:
    check_free(path, force=force or may_replace(path))


@contextmanager
def saving_result(path: Path, *, force: bool) -> Iterator[None]:
    """As `saving`, for a file that may be one of a run's standard results."""
    with locked_for_saving(path.parent):
        check_result_free(path, force=force)
        yield
        _note_result(path)


def _note_result(path: Path) -> None:
    """Record that crowdtwin wrote this file, if it is one of a simulated run's standard results."""
    ledger = _ledger_of(path.parent)
    if ledger and path.name in _RESULTS:
        ledger["results"][path.name] = digest_of(path)
        write_text(path.parent / _LEDGER, json.dumps(ledger))


def _check_replaceable(folder: Path, name: str, force: bool) -> None:
    if not is_taken(folder) or force:
        return
    ledger = _ledger_of(folder)
    if ledger.get("scenario") != name or not _is_default(folder, name) or not (folder / RECORDING).exists():
        raise InputError(
            f"{folder}: is not empty. Add --force to replace the run there, or choose another -o."
        )
    read_versioned_yaml(folder / RECORDING, FORMAT_VERSION)  # A newer run may hold what is unknown here.
    for result in (folder / name for name in _RESULTS):
        if result.exists() and not _is_own_result(result, ledger):
            raise InputError(
                f"{result}: is not as crowdtwin wrote it. Move it away, or add --force to drop it."
            )


def _is_default(folder: Path, name: object) -> bool:
    return (folder.absolute().parent.name, folder.absolute().name) == ("runs", name)


def _is_own_result(path: Path, ledger: dict) -> bool:
    return path.is_file() and ledger.get("results", {}).get(path.name) == digest_of(path)


def _ledger_of(folder: Path) -> dict:
    try:
        ledger = json.loads((folder / _LEDGER).read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return {}
    return ledger if isinstance(ledger, dict) and isinstance(ledger.get("results"), dict) else {}


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
