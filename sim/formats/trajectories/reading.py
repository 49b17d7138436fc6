"""Reading a trajectory file of any format. The format is detected only where it is certain."""

import logging
import math
import re
from dataclasses import replace
from pathlib import Path
from zoneinfo import available_timezones

from sim.common.errors import InputError, no_such
from sim.formats.memory import as_path
from sim.formats.text import read_start, read_text
from sim.formats.trajectories.delimited import (
    cells_in,
    find_header,
    first_numbers,
    read_csv,
    refuse_unknown_header,
)
from sim.formats.trajectories.hdf5 import read_hdf5
from sim.formats.trajectories.jupedsim import read_jupedsim
from sim.formats.trajectories.mot import could_be_on_floor, read_mot
from sim.formats.trajectories.nested import is_pathfinder, read_pathfinder, read_xml
from sim.formats.trajectories.normalising import normalise
from sim.formats.trajectories.plain_text import read_obsmat, read_petrack, read_sgan
from sim.formats.trajectories.preamble import opening_lines, stated_rate, stated_unit
from sim.formats.trajectories.selecting import has_column
from sim.formats.trajectories.table import BOX, DEGREES, MAX_ROWS, UNITS, RawTable, ReadOptions, Trajectories
from sim.formats.trajectories.trajnet import read_trajnet

log = logging.getLogger("crowdtwin")

_TEXT_READERS = {
    "obsmat": read_obsmat,
    "sgan": read_sgan,
    "trajnet": read_trajnet,
    "petrack": read_petrack,
    "xml": read_xml,
    "pathfinder": read_pathfinder,
}
FORMATS = ("csv", *_TEXT_READERS, "hdf5", "jupedsim", "mot")
MAX_BYTES = 2 << 30
_SIGNATURES = {b"SQLite format 3\0": "jupedsim", b"\x89HDF\r\n\x1a\n": "hdf5"}


def read_trajectories(path: str | Path, options: ReadOptions | None = None) -> Trajectories:
    """Read floor trajectories in any supported format.

    Args:
        path: The file to read.
        options: The format, frame rate, unit and columns, where the file does not state them.

    Returns:
        The trajectories, in metres and seconds.
    """
    trajectories = read_rows(path, options)
    require_floor(trajectories, path)
    return trajectories


def read_one_of_several(path: str | Path, options: ReadOptions | None) -> Trajectories:
    """As `read_trajectories`, where the options are for whichever of several files needs them."""
    trajectories = read_rows(path, fallback=options)
    require_floor(trajectories, path)
    return trajectories


def table_text(path: Path) -> str:
    text = read_text(path, limit=MAX_BYTES)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: is over the limit of {MAX_ROWS:,} rows. Split it.")
    return text


def require_floor(trajectories: Trajectories, path: str | Path) -> None:
    if not trajectories.has_floor:
        raise no_floor(path, trajectories.has_boxes and could_be_on_floor(trajectories.table[BOX[2:]], 1.0))


def no_floor(path: str | Path, are_small: bool = False) -> InputError:
    advice = " If the boxes are squares on the floor, add --unit." * are_small
    return InputError(
        f"{path}: holds boxes and no floor positions. Put image boxes on the floor with `convert "
        f"--recording`, or track them as a sensor of `type: boxes`.{advice}"
    )


def read_rows(
    path: str | Path,
    options: ReadOptions | None = None,
    *,
    fallback: ReadOptions | None = None,
    needs_time: bool = True,
    with_ids: bool = True,
) -> Trajectories:
    """As `read_trajectories`, but image boxes will do, and so may rows without time or without ids.

    `fallback` is for options that are meant for whichever of several files needs them: the file's word wins.
    """
    path, options, fallback = as_path(path), checked_options(options), checked_options(fallback)
    raw = _raw(path, options, fallback, with_ids)
    raw.time_zone = options.time_zone or fallback.time_zone
    says_rate, says_unit = (
        raw.frame_rate or "time" in raw.cells,
        raw.unit or (raw.usual_unit and not raw.suggests_metres),
    )
    fps, unit = None if says_rate else fallback.fps, None if says_unit else fallback.unit
    options = replace(options, fps=options.fps or fps, unit=options.unit or unit)
    if not options.only and fallback.only and has_column(raw, fallback.only):
        options = replace(options, only=fallback.only)
    if raw.cells.empty:
        log.warning("%s: has no rows of people.", path)
    return normalise(raw, options, needs_time=needs_time, with_ids=with_ids)


def checked_options(options: ReadOptions | None) -> ReadOptions:
    options = options or ReadOptions()
    if options.unit and options.unit not in (*UNITS, DEGREES):
        raise InputError(f"--unit: {no_such('unit', options.unit, [*UNITS, DEGREES])}")
    if options.format and options.format not in FORMATS:
        raise InputError(f"--from: {no_such('format', options.format, FORMATS)}")
    if options.fps is not None and not 0 < options.fps < math.inf:
        raise InputError(f"--fps: {options.fps:g} is not a rate. Give frames a second, above 0.")
    if options.time_zone and options.time_zone not in available_timezones():
        raise InputError(
            f'--time-zone: there is no zone "{options.time_zone}". Give one such as Europe/Berlin.'
        )
    return options


def _raw(path: Path, options: ReadOptions, fallback: ReadOptions, with_ids: bool) -> RawTable:
    start = read_start(path, 16, limit=MAX_BYTES)
    if start.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf")):
        raise InputError(f"{path}: is a workbook or an archive. Save it as CSV, or unpack it.")
    name = options.format or next(
        (form for mark, form in _SIGNATURES.items() if start.startswith(mark)), None
    )
    if name in ("jupedsim", "hdf5"):
        return read_jupedsim(path) if name == "jupedsim" else read_hdf5(path)
    text = table_text(path)
    name = name or ("csv" if options.columns else text_format(path, text, with_ids))
    if name is None:
        options = replace(options, columns=fallback.columns)
        name = fallback.format or ("csv" if options.columns else _only_hope(path, text))
    if name == "csv":
        return read_csv(path, text, options.columns, with_ids=with_ids)
    if name == "mot":
        if not options.format:
            refuse_unknown_header(path, text)
        return read_mot(path, text, options.unit or fallback.unit)
    return _TEXT_READERS[name](path, text)


def text_format(path: Path, text: str, with_ids: bool) -> str | None:
    """The format, where it is certain."""
    if re.match(r"\s*\{", text):
        return "pathfinder" if is_pathfinder(text) else "trajnet"
    if re.match(r"\s*<[?!\w]", text):
        return "xml"
    lines, numbers = opening_lines(text), first_numbers(text)
    header = find_header(path, text, None, with_ids=with_ids)
    is_comment = header is not None and lines[header[0]].lstrip().startswith("#")
    if header and not header[2].missing(with_ids=with_ids):
        return "petrack" if is_comment and header[2].names[:4] == ["id", "frame", "x", "y"] else "csv"
    if numbers is None or (header and not is_comment):
        return None
    index, delimiter, _ = numbers
    comments = [line for line in lines[:index] if line.lstrip().startswith("#")]
    if any(re.search("petrack|jpscore", line.lower()) for line in lines[:index]) or (
        stated_rate(comments) and stated_unit(comments, loosely=True) and not header
    ):
        return "petrack"
    # The last of the opening lines may have been cut.
    rows = [[cell.strip() for cell in cells_in(line, delimiter)] for line in lines[index:-1] or lines[index:]]
    rows = [row[:-1] if row[-1] == "" else row for row in rows if any(row)]
    if delimiter in " \t" and all(len(row) == 8 and _is_zero(row[3]) and _is_zero(row[6]) for row in rows):
        return "obsmat"
    if all(_is_mot(row) for row in rows):
        return "mot"
    return None


def _only_hope(path: Path, text: str) -> str:
    """A file with part of a header is left to the CSV reader, which says what it lacks."""
    if find_header(path, text, None, with_ids=True):
        return "csv"
    if (numbers := first_numbers(text)) is None:
        raise InputError(
            f"{path}: has neither a header with id, x and y nor rows of numbers. Check the path."
        )
    raise InputError(
        f"{path}: has no header that names its {len(numbers[2])} columns. Add --from sgan (frame id x y), "
        "petrack (id frame x y z), obsmat or mot, or name them, as in --columns frame,id,x,y."
    )


def _is_zero(cell: str) -> bool:
    return bool(re.fullmatch(r"-?0\.?0*(e[+-]?0+)?", cell, re.IGNORECASE))


def _is_mot(row: list[str]) -> bool:
    """A whole frame, a box with a size, and a tail that is unused (-1), on the floor (z = 0), or a class."""
    if len(row) not in (9, 10) or not row[0].removesuffix(".0").isdecimal() or "-" in row[4][:1] + row[5][:1]:
        return False
    return row[7].lstrip("-").isdecimal() if len(row) == 9 else _is_zero(row[9]) or row[9] in ("-1", "-1.0")
