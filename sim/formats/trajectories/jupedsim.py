"""JuPedSim's SQLite files. Versions 1 to 3 are read, by column name, and version 2 is written."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from sim.common.errors import InputError
from sim.formats.output import whole_file
from sim.formats.trajectories.table import MAX_ROWS, RawTable, Trajectories

_TABLES = """
    CREATE TABLE trajectory_data (frame INTEGER NOT NULL, id INTEGER NOT NULL, pos_x REAL NOT NULL,
        pos_y REAL NOT NULL, ori_x REAL NOT NULL, ori_y REAL NOT NULL);
    CREATE TABLE metadata (key TEXT NOT NULL UNIQUE PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE geometry (hash INTEGER NOT NULL, wkt TEXT NOT NULL);
    CREATE TABLE frame_data (frame INTEGER NOT NULL, geometry_hash INTEGER NOT NULL);
    CREATE UNIQUE INDEX geometry_hash ON geometry (hash);
    CREATE INDEX frame_id_idx ON trajectory_data (frame, id);
"""
_MARGIN = 1.0  # Round the paths, where the file has no walkable area, m.


def read_jupedsim(path: Path) -> RawTable:
    # SQLite takes a network drive's server only as part of the path.
    address = re.sub("^file://(?!/)", "file:////", path.resolve().as_uri())
    try:
        with closing(sqlite3.connect(f"{address}?mode=ro", uri=True)) as database:
            # A view could compute rows for ever.
            tables = {
                name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            }
            if not {"metadata", "trajectory_data"} <= tables:
                raise ValueError("it lacks the tables metadata and trajectory_data")
            metadata = dict(database.execute("SELECT key, value FROM metadata"))
            if str(metadata.get("version")) not in ("1", "2", "3"):
                raise ValueError(f"its version is {metadata.get('version')}, and 1 to 3 are known")
            if database.execute("SELECT count(*) FROM trajectory_data").fetchone()[0] > MAX_ROWS:
                raise InputError(f"{path}: has over {MAX_ROWS:,} rows. Split it.")
            rows = database.execute("SELECT frame, id, pos_x, pos_y FROM trajectory_data").fetchall()
            areas = (
                [text for (text,) in database.execute("SELECT wkt FROM geometry")]
                if "geometry" in tables
                else []
            )
            rate = float(metadata["fps"]) if "fps" in metadata else None
    except (sqlite3.Error, ValueError) as error:
        raise InputError(
            f"{path}: is not a JuPedSim trajectory file: {error}. Check the path and --from."
        ) from None
    cells = pd.DataFrame(rows, columns=["frame", "id", "x", "y"], index=range(1, len(rows) + 1))
    return RawTable(path, cells, rate, "m", walkable=areas[0] if len(areas) == 1 else None, row_name="row ")


def write_jupedsim(trajectories: Trajectories, path: Path) -> None:
    table = trajectories.table
    first, last = (min(0, table["frame"].min()), table["frame"].max()) if len(table) else (0, -1)
    if last - first > MAX_ROWS:
        raise InputError(
            f"{path}: would need a row for each of over {MAX_ROWS:,} frames. Number them from 0."
        )
    area = shapely.from_wkt(trajectories.walkable, on_invalid="ignore")
    if area is None:
        area = shapely.multipoints(table[["x", "y"]].to_numpy() if len(table) else [(0, 0)]).envelope
        area = area.buffer(_MARGIN).envelope
    metadata = {"version": 2, "fps": trajectories.frame_rate}
    metadata |= dict(zip(("xmin", "ymin", "xmax", "ymax"), area.bounds, strict=True))
    rows = pd.concat([table[["frame", "id", "x", "y"]], _orientations(trajectories)], axis=1)
    with whole_file(path) as partial:
        try:
            with closing(sqlite3.connect(partial)) as database, database:
                database.executescript(f"PRAGMA journal_mode = OFF; {_TABLES}")
                database.executemany(
                    "INSERT INTO metadata VALUES (?, ?)", [(k, str(v)) for k, v in metadata.items()]
                )
                database.execute("INSERT INTO geometry VALUES (1, ?)", (area.wkt,))
                database.executemany("INSERT INTO frame_data VALUES (?, 1)", zip(range(first, last + 1)))
                database.executemany(
                    "INSERT INTO trajectory_data VALUES (?, ?, ?, ?, ?, ?)", rows.itertuples(index=False)
                )
        except sqlite3.Error as error:
            raise OSError(str(error)) from None


def _orientations(trajectories: Trajectories) -> pd.DataFrame:
    """Unit vectors along each path, kept while a person stands."""
    steps, ids = trajectories.steps()[["x", "y"]], trajectories.table["id"]
    units = steps.div(np.hypot(steps["x"], steps["y"]), axis=0).reindex(ids.index)
    return units.groupby(ids).ffill().groupby(ids).bfill().fillna({"x": 1.0, "y": 0.0}).add_prefix("ori_")
