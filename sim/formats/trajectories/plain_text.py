"""The field's text formats with a fixed order of columns: obsmat, sgan and petrack."""

from pathlib import Path

from sim.formats.output import whole_file
from sim.formats.trajectories.delimited import first_numbers, read_fixed
from sim.formats.trajectories.preamble import opening_lines, stated_unit
from sim.formats.trajectories.table import RawTable, Trajectories


def read_obsmat(path: Path, text: str) -> RawTable:
    """ETH's annotations. The floor is x and the third coordinate."""
    raw = read_fixed(path, text, ["frame", "id", "x", "_z", "y", "_vx", "_vz", "_vy"], "those of obsmat")
    raw.usual_unit = "m"
    return raw


def read_sgan(path: Path, text: str) -> RawTable:
    raw = read_fixed(path, text, ["frame", "id", "x", "y"], "those of sgan")
    raw.usual_unit = "m"
    return raw


def read_petrack(path: Path, text: str) -> RawTable:
    """PeTrack's and PedPy's text. Its comments may give the rate and the unit."""
    raw = read_fixed(path, text, ["id", "frame", "x", "y", "z"], "those of petrack", optional=1)
    data_start = (first_numbers(text) or (None,))[0]
    raw.unit = stated_unit(opening_lines(text)[:data_start], loosely=True)
    return raw


def write_petrack(trajectories: Trajectories, path: Path) -> None:
    table = trajectories.table.sort_values(["id", "frame"])
    rows = table[["id", "frame", "x", "y"]].assign(z=table.get("z", table.get("height", 0.0))).fillna(0)
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"# framerate: {trajectories.frame_rate:.10g} fps\n# id frame x/m y/m z/m\n")
        rows.to_csv(file, sep="\t", header=False, index=False, float_format="%.6f", lineterminator="\n")
