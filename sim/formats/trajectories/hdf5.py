"""The HDF5 files of Jülich's Pedestrian Dynamics Data Archive, as PedPy reads them."""

from pathlib import Path

import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories.table import MAX_ROWS, RawTable


def read_hdf5(path: Path) -> RawTable:
    import h5py  # Slow to import, and rarely needed.

    try:
        with h5py.File(path, "r") as file:
            if not isinstance(file.get("trajectory", getlink=True), h5py.HardLink):
                raise KeyError("trajectory")
            rows = file["trajectory"]
            if rows.size > MAX_ROWS or rows.external or rows.is_virtual:
                raise InputError(f"{path}: must hold its own rows, and at most {MAX_ROWS:,}. Split it.")
            names = ["frame", "id", "x", "y", *{"z"} & set(rows.dtype.names or ())]
            cells = pd.DataFrame(
                {name: rows[name].astype(rows.dtype[name].newbyteorder("=")) for name in names}
            )
            rate = float(rows.attrs["fps"]) if "fps" in rows.attrs else None
            walkable = file.attrs.get("wkt_geometry")
    except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path}: is not PedPy's HDF5, with id, frame, x and y in a dataset `trajectory` ({error})."
        ) from None
    walkable = walkable.decode(errors="replace") if isinstance(walkable, bytes) else walkable
    return RawTable(path, cells, rate, "m", walkable=walkable, row_name="row ")
