"""Where a job's recording waits between filming and tracking: in a folder, or on a cluster's workers."""

import io
import json
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eval.experiments.notes import FILMING_WARNINGS, kept_warnings
from sim.common.workers import Workers
from sim.formats.output import files_in, write_text
from sim.formats.run_folder import RECORDING

if TYPE_CHECKING:  # Slow to import, and not needed by a process that only films.
    from eval.experiments.jobs import Job, Result


class Recordings:
    """A recording travels as an archive where the workers share no disk."""

    def __init__(self, pool: Workers, folder: Path) -> None:
        self._pool, self._folder = pool, folder.absolute()

    def film(self, ticket: Any, job: "Job", render: bool) -> None:
        """Its outcome stands for the recording, in `perform` and `forget`."""
        if self._pool.is_local:
            folder = self._folder / f"{job.recording_key}-{'filmed' if render else 'paths'}"
            self._pool.call(ticket, _film_into, folder, job, render)
        else:
            self._pool.call(ticket, _film, job, render, stays_there=True)

    def perform(self, ticket: Any, job: "Job", recording: Any) -> None:
        if self._pool.is_local:
            self._pool.call(ticket, job.perform, recording)
        else:
            self._pool.call(ticket, _perform, job, recording)

    def forget(self, recording: Any) -> None:
        if self._pool.is_local:
            shutil.rmtree(recording, ignore_errors=True)
        else:
            recording.release()


def _film_into(folder: Path, job: "Job", render: bool) -> Path:
    if not (folder / RECORDING).exists():
        with kept_warnings(folder) as warnings:
            job.film(folder, render)
        write_text(folder / FILMING_WARNINGS, json.dumps(warnings))
    return folder


def _film(job: "Job", render: bool) -> bytes:
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        folder = _film_into(Path(scratch, "recording"), job, render)
        with zipfile.ZipFile(packed, "w") as archive:
            for file in files_in(folder):
                archive.write(folder / file, file.as_posix())
    return packed.getvalue()


def _perform(job: "Job", recording: bytes) -> "Result":
    with tempfile.TemporaryDirectory() as scratch:
        with zipfile.ZipFile(io.BytesIO(recording)) as archive:
            archive.extractall(scratch)
        return job.perform(Path(scratch))
