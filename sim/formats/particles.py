"""A sample of a tracker's particles, kept beside its table for the report to draw."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from sim.common.kernels import Array
from sim.formats.output import whole_file
from sim.formats.run_folder import PARTICLES, TRACKS, digest_of, saving_result

NO_PARTICLES = np.empty((0, 3))
_MOST_BYTES = 1 << 30
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def save_particles(particles: Array, tracks: Path) -> None:
    """Only for a recording's own table, and never over a file that is something else."""
    file = tracks.with_name(PARTICLES)
    if tracks.name == TRACKS and (not file.exists() or _read(file)):
        with saving_result(file, force=True), whole_file(file) as partial, partial.open("wb") as opened:
            np.savez(opened, particles=particles, tracks=digest_of(tracks))


def read_particles(tracks: Path) -> Array:
    """Rows of (frame, x, y); none unless they were saved with this very table."""
    saved = _read(tracks.with_name(PARTICLES))
    return saved[0] if saved and saved[1] == digest_of(tracks) else NO_PARTICLES


def _read(file: Path) -> tuple[Array, str] | None:
    try:
        with file.open("rb") as opened, np.load(opened, allow_pickle=False) as saved:
            if sum(part.file_size for part in saved.zip.infolist()) > _MOST_BYTES:
                return None
            return saved["particles"].reshape(-1, 3), str(saved["tracks"])
    except _DAMAGE:
        return None
