"""Columns that the readers pass on untouched, and that only some commands use."""

import re
from collections.abc import Sequence

import pandas as pd

from sim.formats.trajectories.cells import number_text


def extra_numbers(table: pd.DataFrame, names: Sequence[str], *, whole: bool = False) -> pd.DataFrame:
    """The named columns, however a spreadsheet spelled their headers and numbers. NaN where there is none.

    A comma is a decimal one, except in `whole` numbers.
    """
    columns = {_stem(label): label for label in reversed(table.columns)}
    found = table.reindex(
        columns=[name if name in table else columns.get(_stem(name), name) for name in names]
    )
    found.columns = list(names)
    for name in found.select_dtypes(exclude=["number", "bool"]):
        text = number_text(found[name]).str.replace(",", "" if whole else ".")
        found[name] = pd.to_numeric(text, errors="coerce")
    return found.astype(float)


def _stem(label: object) -> str:
    return re.sub(r"[\W_]", "", str(label).lower())
