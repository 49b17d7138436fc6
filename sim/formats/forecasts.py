"""Files of forecasts."""

import re
from pathlib import Path

import pandas as pd

from sim.formats.named_columns import read_columns
from sim.formats.text import read_start
from sim.formats.trajectories.cells import ids, numbers, whole_numbers
from sim.formats.trajectories.reading import MAX_BYTES

COLUMNS = ["id", "origin", "time", "x", "y", "sample"]


def exits_beside(file: Path) -> Path:
    return file.with_name(f"{file.stem}-exits.csv")


def is_forecast(path: Path) -> bool:
    """Whether the first line names an origin and a sample, in any encoding that holds ASCII."""
    header = read_start(path, 1000, limit=MAX_BYTES).replace(b"\0", b"").lower().strip().splitlines()[:1]
    return {b"origin", b"sample"} <= set(re.findall(rb"[a-z_]+", b"".join(header)))


def read_forecasts(path: Path) -> pd.DataFrame:
    """In order of id, origin, sample and time."""
    raw = read_columns(path, {name: [name] for name in COLUMNS})
    columns = {name: numbers(raw, name) for name in ("origin", "time", "x", "y")}
    people, names = ids(raw)
    if names is not None and (is_number := names.str.isdecimal()).any():
        raise raw.error(is_number.idxmin(), "has a word for an id, among numbers. Remove the row.")
    table = pd.DataFrame({"id": people, **columns, "sample": whole_numbers(raw, "sample")})
    keys = ["id", "origin", "sample", "time"]
    if (is_wrong := table.duplicated(keys) | (table["time"] <= table["origin"])).any():
        raise raw.error(is_wrong.idxmax(), "repeats an earlier row's time, or is not after its origin.")
    return table.sort_values(keys, ignore_index=True)
