"""The times of frames, from the names of their files or from a file of timestamps."""

import logging
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.trajectories import cells
from sim.formats.trajectories.delimited import cells_in
from sim.formats.trajectories.headers import time_column
from sim.formats.trajectories.reading import table_text
from sim.formats.trajectories.table import RawTable
from sim.formats.wall_clock import SECONDS, grid_numbers, usual_interval, wall_clock_unit

log = logging.getLogger("crowdtwin")

_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"[-_T ]?(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)([-_.,]?\d{1,9})?"
)
_SINCE_1970 = re.compile(r"(?<![\d.])(\d{9,19})(\.\d+|[-_]\d{3,9})?")
_TIME = re.compile(r"[+-]?\d[\d.,]*([eE][+-]?\d+)?|[\d./-]*[ T]?\d+:\d\d[\d:.,Z+-]*")


def wall_clock_times_in(names: Sequence[str], *, has_counter: bool) -> Array | None:
    """Seconds since 1970, if each name has its own date or count of them. Dates are taken to be UTC."""
    readers: tuple[Callable[[str, bool], float | None], ...] = _date_in, _count_in
    for read in readers:
        times = [read(name, has_counter) for name in names]
        if None not in times and len(set(times)) == len(times) > 1:
            return np.array(times, float)
    return None


def _fraction(match: re.Match[str], has_counter: bool) -> float:
    digits = (match.groups()[-1] or "").lstrip("-_.,")
    is_counter = has_counter and not re.search(r"\d", match.string[match.end() :])
    return float(f"0.{digits}") if digits and not is_counter else 0.0


def _date_in(name: str, has_counter: bool) -> float | None:
    if not (match := _DATE.search(name)):
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    try:
        whole = datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return None
    return whole + _fraction(match, has_counter)


def _count_in(name: str, has_counter: bool) -> float | None:
    for match in reversed(list(_SINCE_1970.finditer(name))):
        # Whole seconds beside nothing else cannot be told from the numbers of frames.
        is_counter = has_counter and not re.search(r"\d", name[match.end(1) :])
        if (unit := wall_clock_unit(int(match[1]))) and not is_counter:
            return (int(match[1]) + _fraction(match, has_counter)) * unit
    return None


def device_times_in(
    pattern: Path, names: Sequence[str], unit: str | None, rate: float | None
) -> Array | None:
    """Seconds, from names that count time in some unit from a device's own start."""
    found = [re.findall(r"\d+(?:\.\d+)?", name) for name in names]
    if not all(found) or len({float(numbers[-1]) for numbers in found}) < max(2, len(names)):
        return None
    values = np.array([float(numbers[-1]) for numbers in found])
    if unit or not rate:
        return values * SECONDS[unit] if unit else None
    step = usual_interval(np.sort(values))
    if fitting := [seconds for seconds in SECONDS.values() if 0.8 < step * seconds * rate < 1.25]:
        return values * fitting[0]
    if (numbers := grid_numbers(np.sort(values), 1 / step)) is not None:
        return numbers[np.argsort(np.argsort(values))] / rate
    log.warning(
        "%s: the numbers in the names are uneven, but are not used. If they are times, add time_unit.",
        pattern,
    )
    return None


def read_timestamps(path: Path, unit: str | None, rate: float | None) -> Array:
    """The ascending times of a file with a line a frame, s. Other columns, such as names, are passed over."""
    lines = [cells.tidy(line) for line in table_text(path).split("\n")]
    # In "3,100" the comma parts two cells only if the first counts the lines.
    wholes = [int(line.split(",")[0]) for line in lines if re.fullmatch(r"\d{1,19},\d+", line)]
    has_decimal_comma = bool((np.diff(wholes) != 1).any())
    rows = {number: _cells(line, has_decimal_comma) for number, line in enumerate(lines, 1)}
    data = {
        number: row
        for number, row in rows.items()
        if row and not row[0].startswith("#") and any(_TIME.fullmatch(cell) for cell in row)
    }
    if not data:
        raise InputError(f"{path}: has no times. Write one a line, in the order of the frames.")
    above = [row for number, row in rows.items() if number < min(data) and row]
    if (
        above
        and above[-1][0].startswith("#")
        and len([cell for cell in above[-1] if cell != "#"]) != len(data[min(data)])
    ):
        above = []  # A remark, and no header.
    table = pd.DataFrame([dict(enumerate(row)) for row in data.values()], list(data))
    column, stated = (time_column(above[-1]) if above else None) or (_first_time_column(table), None)
    if column not in table or (above and [cell.lower() for cell in above[-1]] == ["frame"]):
        raise InputError(f"{path}:{min(data)}: has no time. Write one on each line.")
    raw = RawTable(path, table[[column]].set_axis(["time"], axis=1), decimal_comma=True)
    raw.seconds = SECONDS[unit] if unit else stated or 1.0
    times = cells.seconds(raw)
    if (early := times.diff() <= 0).any():
        raise raw.error(
            early.idxmax(), "time does not advance. Write one a line, in the order of the frames."
        )
    interval = usual_interval(times.to_numpy()) if len(times) > 1 else None
    if interval and not (unit or stated) and interval > (30 / rate if rate else 10):
        raise InputError(f"{path}: its frames would be {interval:g} s apart. Add time_unit.")
    return times.to_numpy()


def _cells(line: str, has_decimal_comma: bool) -> list[str]:
    delimiter = next((one for one in ";\t|" if one in line), None)
    if delimiter is None and "," in line and not (has_decimal_comma or re.fullmatch(r"[^,]*:\d\d,\d+", line)):
        delimiter = ","
    if delimiter:
        return [cell for cell in map(cells.tidy, cells_in(line, delimiter)) if cell]
    return re.sub(r"(\d) (\d+:\d\d)", r"\1T\2", line).replace('"', "").split()


def _first_time_column(table: pd.DataFrame) -> int:
    """A column that counts the lines is taken only if there is no other."""
    timed = [column for column in table if _TIME.fullmatch(str(table[column].iloc[0]))]
    steps = {column: pd.to_numeric(table[column], errors="coerce").diff().iloc[1:] for column in timed}
    return next((column for column in timed if not (steps[column] == 1).all()), timed[0])
