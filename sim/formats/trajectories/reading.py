"""Reading a trajectory file of any format."""

from pathlib import Path

from sim.common.errors import InputError, no_such
from sim.formats.text import read_text
from sim.formats.trajectories.delimited import read_csv
from sim.formats.trajectories.normalising import normalise
from sim.formats.trajectories.table import UNITS, ReadOptions, Trajectories

MAX_BYTES = 2 << 30
# Numbers read alike in all of these. Only the spelling of a title or a name can come out wrong.
_LEGACY_ENCODINGS = ("cp932", "cp1252", "latin-1")


def read_trajectories(
    path: str | Path, options: ReadOptions | None = None, *, needs_time: bool = True, with_ids: bool = True
) -> Trajectories:
    path, options = Path(path), options or ReadOptions()
    if options.unit and options.unit not in UNITS:
        raise InputError(f"--unit: {no_such('unit', options.unit, UNITS)}")
    raw = read_csv(
        path,
        read_text(path, limit=MAX_BYTES, legacy_encodings=_LEGACY_ENCODINGS),
        options.columns,
        with_ids=with_ids,
    )
    return normalise(raw, options, needs_time=needs_time, with_ids=with_ids)
