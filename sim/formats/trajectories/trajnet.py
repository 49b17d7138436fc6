"""TrajNet++ (Kothari et al. 2021): one JSON object a line, each a scene or a row of a track."""

import json
import logging
from pathlib import Path

import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories import cells
from sim.formats.trajectories.table import RawTable

log = logging.getLogger("crowdtwin")


def read_trajnet(path: Path, text: str) -> RawTable:
    rows, row_rates, predictions = {}, set(), 0
    for number, line in enumerate(text.split("\n"), 1):
        try:
            entry = json.loads(line) if line.strip() else {"scene": {}}
            if "scene" in entry:
                row_rates.add(float(entry["scene"].get("fps") or 0))
            elif entry["track"].get("prediction_number") is None:
                rows[number] = [str(entry["track"][key]) for key in "fpxy"]
            else:
                predictions += 1
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(
                f'{path}:{number}: is neither a "scene" nor a "track" with f, p, x and y. Correct the line.'
            ) from None
    if predictions:
        log.warning("%s: %s rows are predictions, and are left out.", path, f"{predictions:,}")
    raw = RawTable(path, pd.DataFrame(rows.values(), index=list(rows), columns=["frame", "id", "x", "y"]))
    raw.usual_unit = "m"
    # A scene's fps counts rows a second, and rows are several frames apart.
    gaps = cells.whole_numbers(raw, "frame").sort_values().groupby(raw.cells["id"]).diff()
    if len(row_rates := row_rates - {0}) == 1 and (gaps > 0).any():
        raw.frame_rate = row_rates.pop() * float(gaps[gaps > 0].mode().iloc[0])
    return raw
