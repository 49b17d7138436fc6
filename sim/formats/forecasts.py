"""Files of forecasts."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.formats.text import read_start
from sim.formats.trajectories.reading import MAX_BYTES, table_text

COLUMNS = ["id", "origin", "time", "x", "y", "sample"]


def exits_beside(file: Path) -> Path:
    return file.with_name(f"{file.stem}-exits.csv")


def is_forecast(path: Path) -> bool:
    """Whether the first line names an origin and a sample, in any encoding that holds ASCII."""
    header = read_start(path, 1000, limit=MAX_BYTES).replace(b"\0", b"").lower().strip().splitlines()[:1]
    return {b"origin", b"sample"} <= set(re.findall(rb"[a-z_]+", b"".join(header)))


def read_forecasts(path: Path) -> pd.DataFrame:
    """In order of id, origin, sample and time."""
    text = table_text(path).strip()
    separator = max(",;\t", key=text.partition("\n")[0].count)
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            decimal="," if separator == ";" and "," in text else ".",
            skipinitialspace=True,
            index_col=False,
            low_memory=False,
            skip_blank_lines=False,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(f"{path}: is not a table of forecasts: {str(error).strip()}") from None
    cells = cells.rename(columns=lambda name: name.strip().lower()).dropna(how="all")
    if wrong := [name for name in COLUMNS if list(cells).count(name) != 1]:
        raise InputError(f"{path}: needs one column named {wrong[0]}. A forecast has {', '.join(COLUMNS)}.")
    table = cells[COLUMNS].apply(pd.to_numeric, errors="coerce").astype({"origin": float, "time": float})
    for name in COLUMNS:
        values = table[name].to_numpy(float)
        is_whole = name in ("id", "sample")
        if (is_bad := ~np.isfinite(values) | (is_whole & (np.floor(values) != values))).any():
            kind = "a whole number" if is_whole else "a number"
            raise InputError(f"{path}:{table.index[is_bad][0] + 2}: {name} is not {kind}.")
    keys = ["id", "origin", "sample", "time"]
    if (is_bad := table.duplicated(keys) | (table["time"] <= table["origin"])).any():
        line = table.index[is_bad][0] + 2
        raise InputError(f"{path}:{line}: repeats an earlier row's time, or is not after its origin.")
    return table.astype({"id": np.int64, "sample": np.int64}).sort_values(keys, ignore_index=True)
