"""Tables as CSV."""

import re
from pathlib import Path
from typing import IO

import pandas as pd

from sim.formats.output import whole_file

# A number is none. Where a spreadsheet parts cells by semicolons, one may begin after any of those.
_FORMULA = r"(^|;)(?=[=+\-@\t\r])(?![+-][\d.,]+([eE][+-]?\d+)?$)"
_MARKED = r"(^|;)'(?=[=+\-@\t\r])"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 CSV, with any text that a spreadsheet would run as a formula marked as text."""
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        append_csv(table, file, header=True)


def append_csv(table: pd.DataFrame, file: IO[str], *, header: bool) -> None:
    """As `write_csv`, for one part of a table."""
    table = table.round(6)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        texts = [one for one in table[name].unique() if isinstance(one, str)]
        if any(re.search(_FORMULA, text) for text in texts):
            table[name] = table[name].replace(_FORMULA, r"\1'", regex=True)
    table.columns = [re.sub(_FORMULA, r"\1'", str(name)) for name in table.columns]
    table.to_csv(file, header=header, index=False, lineterminator="\n")


def unmarked(texts: pd.DataFrame) -> pd.DataFrame:
    """Text as it was before `write_csv`."""
    return texts.replace(_MARKED, r"\1", regex=True)
