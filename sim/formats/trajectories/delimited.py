"""Text in rows and columns: CSV with a header, and the formats that have a fixed order of columns."""

import csv
import io
import logging
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories.cells import numbers, tidy
from sim.formats.trajectories.headers import (
    BOX_ADVICE,
    CENTRED,
    CORNERS,
    Header,
    header_of,
    named_columns,
    with_units,
)
from sim.formats.trajectories.preamble import is_comment, opening_lines, stated_rate, stated_unit
from sim.formats.trajectories.table import DEGREES, RawTable

log = logging.getLogger("crowdtwin")

DELIMITERS = (",", ";", "\t", "|", " ")
_TITLE_LINES = 200  # The header is looked for in the first and last so many opening lines.
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def find_header(
    path: Path, text: str, columns: str | None, *, with_ids: bool
) -> tuple[int, str, Header] | None:
    """The line, delimiter and names of the most complete header above the data, if there is any."""
    named, lines, best = named_columns(columns), opening_lines(text), None
    for index, line in enumerate(lines):
        if _TITLE_LINES < index < len(lines) - _TITLE_LINES or line.lstrip(' "').startswith("*"):
            continue
        if best and not best[0] and not is_comment(line) and _numbers_in(line):
            break
        for delimiter in DELIMITERS:
            if len(cells := cells_in(line, delimiter)) < 3:
                continue
            try:
                header = header_of(cells, named)
            except ValueError as error:
                if is_comment(line):  # Such as "#ID: the agent ID".
                    continue
                raise InputError(f"{path}:{index + 1}: {error}") from None
            lacking = len(header.missing(with_ids=with_ids))
            if not lacking and not is_comment(line):
                return index, delimiter, header
            # A comment serves only if no header follows it.
            if lacking < 3 + with_ids and (best is None or lacking < best[0]):
                best = lacking, (index, delimiter, header)
    return best and best[1]


def read_csv(path: Path, text: str, columns: str | None, *, with_ids: bool) -> RawTable:
    if columns and "=" not in columns:
        try:
            header = header_of(columns.split(","), {})
        except ValueError as error:
            raise InputError(f"--columns: {error}") from None
        if lacking := header.missing(with_ids=with_ids):
            raise InputError(f"--columns: names no {' and no '.join(lacking)}. For example: frame,id,x,y.")
        raw = read_fixed(path, text, header.names, "those of --columns")
        raw.unit, raw.seconds = header.units.get("x"), header.seconds
        return _with_box_sizes(raw)
    found = find_header(path, text, columns, with_ids=with_ids)
    if found is None:
        raise InputError(f"{path}: has no header with id, x, y and frame or time. Name them with --columns.")
    index, delimiter, header = found
    if lacking := header.missing(with_ids=with_ids):
        raise InputError(
            f"{path}:{index + 1}: no column for {' or for '.join(lacking)} "
            f"among {', '.join(header.names):.200}. Name it, as in --columns {lacking[0].split()[0]}=NAME."
        )
    lines, start = opening_lines(text), index + 1
    below = next((row for row in range(start, len(lines)) if lines[row].strip(" \t,;")), None)
    try:
        if below and (united := with_units(header, cells_in(lines[below], delimiter))):
            header, start = united, below + 1
    except ValueError as error:
        raise InputError(f"{path}:{start + 1}: {error}") from None
    unit = (
        header.units.get("x")
        or header.units.get("y")
        or stated_unit(lines[:index], loosely=is_comment(lines[index]))
    )
    if header.units.get("y", unit) != unit or unit == "px":
        raise InputError(f"{path}:{index + 1}: x and y must be floor positions in one unit, such as metres.")
    cells = cells_below(path, text, start, delimiter, header.names)
    if "xyz" in cells:  # Viswalk's three coordinates in one cell.
        parts = cells.pop("xyz").astype(str).str.split(expand=True).reindex(columns=[0, 1])
        cells = cells.assign(x=parts[0], y=parts[1])
    cells = _without_nobody(cells, header, path)
    if numeric := next((name for name in ("x", "box_left") if name in cells), None):
        rows = without_headers(cells, numeric, cells_in(lines[index], delimiter))
        _check_one_clip(path, rows, cells.index.difference(rows.index))
        cells = rows
    # A delimiter at the end of each line makes a column with neither a name nor a value.
    unnamed = [name for name in cells if re.fullmatch(r"column \d+", name)]
    cells = cells.drop(columns=[name for name in unnamed if cells[name].isna().all()])
    raw = RawTable(
        path, cells, stated_rate(lines[:index]), unit, decimal_comma=delimiter != ",", seconds=header.seconds
    )
    raw.usual_unit = "m" if header.is_ours or header.dialect else None
    raw.suggests_metres = bool(raw.usual_unit) and not {"frame", "time"} <= set(header.names)
    # A height in another unit than the positions' is kept, but not as ours.
    apart = [
        name
        for name in ("height", "width", "z")
        if header.units.get(name, unit) not in (unit, "m" if unit == DEGREES else unit)
    ]
    raw.cells = cells.rename(columns={name: f"{name}_{header.units[name]}" for name in apart})
    return _with_box_sizes(raw)


def _without_nobody(cells: pd.DataFrame, header: Header, path: Path) -> pd.DataFrame:
    """Simulators write a row for a step at which nobody is present, and for each vehicle."""
    if "x" not in cells:
        return cells
    own = ["x", "y"] if header.dialect == "crowd:it" or "id" not in cells else ["id", "x", "y"]
    if (is_empty := cells[own].isna().all(axis=1)).any():
        log.info("%s: %s rows hold no person and no position, and are left out.", path, f"{is_empty.sum():,}")
    return _walkers(cells[~is_empty], path) if header.dialect == "SUMO" else cells[~is_empty]


def _walkers(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    """In SUMO's table only vehicles are on a lane, and their passengers are at the very same place."""
    lanes = cells.filter(regex="^(person|vehicle)_lane$")
    is_vehicle = lanes.notna().any(axis=1)
    if lanes.columns.empty and "vehicle_id" not in cells and cells.columns.str.startswith("vehicle_").any():
        raise InputError(
            f"{path}: does not tell SUMO's vehicles from its people. Export it with `lane`, or as XML."
        )
    is_out = is_vehicle.groupby([cells[name] for name in ("time", "x", "y")], dropna=False).transform("any")
    if is_out.any():
        log.info("%s: %s rows of vehicles and passengers are left out.", path, f"{is_out.sum():,}")
    return cells[~is_out]


def _check_one_clip(path: Path, rows: pd.DataFrame, headers: pd.Index) -> None:
    """Clips that were joined end to end each start their clock again, and would lie on top of each other."""
    if headers.empty or not len(clocks := rows.columns.intersection(["frame", "time"])):
        return
    clock = pd.to_numeric(rows[clocks[0]], errors="coerce")
    parts = pd.DataFrame({"at": clock, "id": rows.get("id", rows.index)}).groupby(
        headers.searchsorted(rows.index)
    )
    starts, ends, people = parts["at"].min(), parts["at"].max(), parts["id"].nunique()
    # A file for each person is no clip, nor is a page that begins within someone's path.
    is_again = (
        (starts - starts.iloc[0] <= (ends.shift() - starts.shift()) / 20)
        & (people > 1)
        & (people.shift() > 1)
    )
    if (is_again := is_again & (parts["at"].first() == starts) & (starts < ends.shift())).any():
        raise InputError(
            f"{path}:{headers[is_again.idxmax() - 1]}: the header is repeated and {clocks[0]} starts again, "
            "as if clips were joined. Use a file for each clip or, "
            "if they share one clock, remove this line."
        )


def refuse_unknown_header(path: Path, text: str) -> None:
    """For a file that is about to be read by the order of its columns."""
    index, delimiter, numbers = first_numbers(text) or (0, "", [])
    above = [line for line in opening_lines(text)[:index] if line.strip(" \t,;")][-1:]
    if above and not is_comment(above[0]):
        labels = [label for cell in cells_in(above[0], delimiter) if (label := tidy(cell))]
        if len(labels) == len(numbers):
            raise InputError(f"{path}: its header, {', '.join(labels):.200}, is not understood. {BOX_ADVICE}")


def _with_box_sizes(raw: RawTable) -> RawTable:
    if set(CENTRED) <= set(raw.cells) and "box_left" not in raw.cells:
        x, y, width, height = (numbers(raw, name) for name in CENTRED)
        raw.cells = raw.cells.drop(columns=CENTRED[:2]).assign(box_left=x - width / 2, box_top=y - height / 2)
    if set(CORNERS) <= set(raw.cells):
        left, top, right, bottom = (numbers(raw, name) for name in CORNERS)
        raw.cells = raw.cells.drop(columns=CORNERS[2:]).assign(
            box_width=right - left, box_height=bottom - top
        )
    return raw


def first_numbers(text: str) -> tuple[int, str, list[str]] | None:
    """The line, delimiter and cells of the first row that is nearly all numbers."""
    for index, line in enumerate(opening_lines(text)):
        if not is_comment(line) and (found := _numbers_in(line)):
            return index, *found
    return None


def _numbers_in(line: str) -> tuple[str, list[str]] | None:
    for delimiter in (";", "\t", " ", ",", "|"):
        cells = [tidy(cell) for cell in cells_in(line, delimiter)]
        while cells and not cells[-1]:
            cells.pop()
        if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= max(3, len(cells) - 1):
            return delimiter, cells
    return None


def read_fixed(path: Path, text: str, names: list[str], form: str, optional: int = 0) -> RawTable:
    """Columns in the order of `names`, of which the last `optional` may be absent. Others are dropped."""
    found = first_numbers(text)
    if found is None:
        if re.search(r"(?m)^[ \t]*[^#\s]", text):
            raise InputError(f"{path}: has no rows of numbers below its title. Check --from.")
        return RawTable(path, pd.DataFrame(columns=names[: len(names) - optional]))
    index, delimiter, cells = found
    if len(cells) < len(names) - optional:
        raise InputError(
            f"{path}:{index + 1}: has {len(cells)} columns, but {form} are {' '.join(names)}. Check --from."
        )
    present = [*names, *(f"_{extra}" for extra in range(len(names), len(cells)))][: len(cells)]
    table = cells_below(path, text, index, " " if delimiter == "\t" else delimiter, present)
    # With only spaces between cells, a missing one would silently shift the rest to the left.
    if delimiter in " \t" and (short := table[present[-1]].isna()).any():
        raise InputError(
            f"{path}:{short.idxmax()}: has fewer than {len(present)} cells. Fill it in, or remove it."
        )
    kept = [name for name in present if not name.startswith("_")]
    return RawTable(
        path, table[kept], stated_rate(opening_lines(text)[:index]), decimal_comma=delimiter != ","
    )


def cells_in(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.lstrip("# ").split()
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def cells_below(
    path: Path, text: str, skip: int, delimiter: str, names: list[str], texts: Sequence[str] = ()
) -> pd.DataFrame:
    body = text.split("\n", skip)[skip] if text.count("\n") >= skip else ""
    if "#" in body or "*" in body:
        body = re.sub(r"(?m)^[ \t]*(#(?!N/A|[A-Z/0]+[!?](?:[,;\t]|$))|\* |\*$).*$", "", body)
    # One spare column shows a row that has too many cells, and absorbs a trailing delimiter.
    columns = [*names, "\0"]
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                io.StringIO(body),
                sep=r"\s+" if delimiter == " " else delimiter,
                names=columns,
                index_col=False,
                dtype=dict.fromkeys(["id", "\0", *texts], str),
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
    except pd.errors.EmptyDataError:
        return pd.DataFrame(columns=names)
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        line = re.search(r"(?:line|row) (\d+)", str(error))
        problem = "a quote is never closed. Close it." if "inside string" in str(error) else _too_many(names)
        raise InputError(f"{path}:{skip + (int(line[1]) if line else 1)}: {problem}") from None
    table.index += skip + 1
    if (extra := table.pop("\0").dropna().str.strip() != "").any():
        raise InputError(f"{path}:{extra.idxmax()}: {_too_many(names)}")
    # A row with a number in it is not blank.
    blank = table[table.select_dtypes(["number", "bool"]).isna().all(axis=1)].isna()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        blank[name] |= table.loc[blank.index, name].astype(str).str.isspace()
    return table.drop(blank.index[blank.all(axis=1)]) if len(blank) else table


def without_headers(cells: pd.DataFrame, name: str, labels: list[str]) -> pd.DataFrame:
    """Files that were joined end to end repeat their header. It shows in a column that holds numbers."""
    if pd.api.types.is_numeric_dtype(cells[name]):
        return cells
    return cells[~cells[name].isin(labels)]


def _too_many(names: list[str]) -> str:
    return f"has more than {len(names)} cells. With decimal commas, part the cells with semicolons."
