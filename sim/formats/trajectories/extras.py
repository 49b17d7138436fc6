"""Columns that the readers pass on untouched, and that only some commands use."""

from collections.abc import Sequence

import pandas as pd

from sim.common.names import bare_name
from sim.formats.trajectories.cells import number_text


def extra_numbers(table: pd.DataFrame, names: Sequence[str], *, whole: bool = False) -> pd.DataFrame:
    """The named columns, however a spreadsheet spelled their headers and numbers. NaN where there is none.

    A comma is a decimal one, except in `whole` numbers.
    """
    columns = {bare_name(label): label for label in reversed(table.columns)}
    found = table.reindex(
        columns=[name if name in table else columns.get(bare_name(name), name) for name in names]
    )
    found.columns = list(names)
    for name in found.select_dtypes(exclude=["number", "bool"]):
        text = number_text(found[name]).str.replace(",", "" if whole else ".")
        found[name] = pd.to_numeric(text, errors="coerce")
    return found.astype(float)
