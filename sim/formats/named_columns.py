"""Some columns of a CSV file with a header, found by name. The other columns are never looked at."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories.cells import tidy
from sim.formats.trajectories.delimited import cells_below, cells_in, without_headers
from sim.formats.trajectories.preamble import opening_lines
from sim.formats.trajectories.reading import table_text
from sim.formats.trajectories.table import RawTable

_TITLE_LINES = 20


def read_columns(
    path: Path, names: Mapping[str, Sequence[str]], optional: Sequence[str] = (), texts: Sequence[str] = ()
) -> RawTable:
    """Each key of `names` is the column of the first of its spellings that the header has.

    Case, spaces and a unit of seconds or metres do not count. `texts` are kept as they are written.
    """
    text = table_text(path)
    for index, line in enumerate(opening_lines(text)[:_TITLE_LINES]):
        for delimiter in ",;\t|":
            labels = cells_in(line, delimiter)
            plain = [_plain(label) for label in labels]
            found = {
                name: next((plain.index(one) for one in map(_plain, own) if one in plain), None)
                for name, own in names.items()
            }
            places = {place: name for name, place in found.items() if place is not None}
            if set(names) - set(optional) <= set(places.values()):
                if twice := [name for place, name in places.items() if plain.count(plain[place]) > 1]:
                    raise InputError(f"{path}:{index + 1}: has two columns for {twice[0]}. Remove one.")
                columns = [places.get(place, f"_{place}") for place in range(len(labels))]
                cells = cells_below(path, text, index + 1, delimiter, columns, texts)[list(places.values())]
                first = min(places)
                cells = without_headers(cells, places[first], [labels[first]])
                return RawTable(path, cells, decimal_comma=delimiter != ",")
    wanted = ", ".join(own[0] for name, own in names.items() if name not in optional)
    raise InputError(f"{path}: has no header with these columns: {wanted}. Add one as its first line.")


def words(raw: RawTable, name: str) -> pd.Series:
    """A column of text, tidied."""
    column = raw.cells[name].fillna("")
    return column.map({one: tidy(one) for one in column.unique()}).astype(str)


def _plain(label: str) -> str:
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[]\s*(s|m|sec|seconds)\s*[)\]]$", "", tidy(label).casefold()))
