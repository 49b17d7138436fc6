"""A table of taps: a time, a gate and a direction. No other column is kept, for it may name a card."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.formats.named_columns import read_columns, words
from sim.formats.trajectories.cells import seconds
from sim.formats.trajectories.table import RawTable
from sim.world.site import Gate

Column = Literal["time", "gate", "direction"]

NAMES = {
    "time": ("time", "timestamp", "datetime", "tap time", "transaction time"),
    "gate": ("gate", "gate id", "gate name", "gate no", "lane", "device"),
    "direction": ("direction", "dir", "in/out", "entry/exit"),
}
SIGNS = dict.fromkeys(("forward", "in", "entry", "enter"), 1) | dict.fromkeys(("backward", "out", "exit"), -1)


def read_taps(
    path: Path, gates: Mapping[str, Gate], columns: Mapping[Column, str], time_zone: str | None
) -> pd.DataFrame:
    """In order of `time`, s, with the index of the `gate`, and a `sign`: 1 forwards, -1 backwards."""
    names = NAMES | {str(name): (own,) for name, own in columns.items()}
    raw = read_columns(path, names, () if "direction" in columns else ("direction",), ("gate", "direction"))
    raw.time_zone, known = time_zone, {name.casefold(): index for index, name in enumerate(gates)}
    times, lanes = private_seconds(raw), words(raw, "gate").str.casefold().map(known)
    _refuse(raw, lanes.isna(), f"its gate is not in the site, which has {', '.join(gates):.200}")
    only = [np.nan if gate.changes else SIGNS.get(gate.direction, np.nan) for gate in gates.values()]
    allowed = np.array(only)[lanes.to_numpy(int)]
    said = words(raw, "direction").str.casefold() if "direction" in raw.cells else pd.Series("", lanes.index)
    signs = said.map(SIGNS).where(said != "", allowed)
    _refuse(raw, signs.isna(), f"it needs one of these directions: {', '.join(SIGNS)}")
    if (signs == -allowed).sum() > (signs == allowed).sum():
        raise InputError(
            f"{path}: most taps go against their gate's direction. An entry counts as forward, so turn the "
            "site's gates round, or write forward and backward in the file."
        )
    table = pd.DataFrame({"time": times, "gate": lanes.astype(int), "sign": signs.astype(int)})
    return table.sort_values("time", kind="stable", ignore_index=True)


def private_seconds(raw: RawTable) -> pd.Series:
    """As `seconds`, but an error does not quote the cell, which in a shifted row may be a card's number."""
    try:
        return seconds(raw).astype(float)
    except InputError as error:
        raise InputError(
            re.sub(r"""(:\d+: time) ['"].*? (is|may|has|does) """, r"\1 \2 ", str(error))
        ) from None


def _refuse(raw: RawTable, is_wrong: pd.Series, problem: str) -> None:
    if is_wrong.any():
        raise raw.error(is_wrong.idxmax(), f"{problem}. Correct or remove the row.")
