"""Density over time, and the fundamental diagram from PedPy's Voronoi cells."""

import numpy as np
import pandas as pd
import pedpy
import shapely

from eval.flows.grids import means_by, measured_floor
from eval.flows.paths import STEP, Paths
from eval.flows.service import Service
from sim.world.site import Site, inside

_MOST_SAMPLES = 6_000  # Of Voronoi cells, which are slow to make.
_CUT_OFF = 2.0  # A lone person's cell reaches no farther, m.
_JITTER = 1e-5  # m
_BIN = 0.2  # People/m².
_FEWEST = 5  # Samples in a bin.


def density_over_time(paths: Paths, site: Site, service: Service) -> pd.DataFrame:
    """By time: the people in the tracking area, their density and mean speed, and the most crowded cell."""
    frames, rows = np.arange(paths.first_frame, paths.last_frame + 1), paths.rows
    area, instants = measured_floor(site).area, rows["frame"].to_numpy(np.int64) - paths.first_frame
    people = np.bincount(instants, minlength=len(frames))
    speed = means_by(instants, rows["speed"].to_numpy(float), len(frames))
    columns = {"people": people, "density": people / area, "speed": speed} | service.by_frame(frames)
    return pd.DataFrame(columns, pd.Index(frames * STEP, name="time"))


def fundamental_diagram(paths: Paths, site: Site) -> pd.DataFrame:
    """By bins of Voronoi density (Steffen and Seyfried 2010): the mean speed, and the flow a metre."""
    floor = max(shapely.get_parts(measured_floor(site)), key=lambda part: part.area)
    rows = paths.rows
    frames = np.sort(rows["frame"].unique())[:: max(round(1 / STEP), len(rows) // _MOST_SAMPLES + 1)]
    rows = rows[rows["frame"].isin(frames)]
    rows = (
        rows[inside(floor.buffer(-1e-3), rows[["x", "y"]].to_numpy(float))]
        .round({"x": 3, "y": 3})
        .drop_duplicates(["frame", "x", "y"])
        .reset_index(drop=True)
    )
    # GEOS makes invalid cells where four points lie on one circle, as on a lattice.
    jitter = np.random.default_rng(0).uniform(-_JITTER, _JITTER, (2, len(rows)))
    rows = rows.assign(x=rows["x"] + jitter[0], y=rows["y"] + jitter[1], density=np.nan)
    if len(rows):
        cells = pedpy.compute_individual_voronoi_polygons(
            traj_data=_for_pedpy(rows),
            walkable_area=pedpy.WalkableArea(floor),
            cut_off=pedpy.Cutoff(radius=_CUT_OFF),
        )
        rows = rows.drop(columns="density").merge(cells[["id", "frame", "density"]])
    bins = rows.dropna(subset="speed").groupby(
        ((rows["density"] // _BIN + 0.5) * _BIN).round(6).rename("bin")
    )
    table = bins.agg(
        samples=("speed", "size"),
        density=("density", "mean"),
        speed=("speed", "mean"),
        speed_sd=("speed", "std"),
    )
    return table.assign(flow=table["density"] * table["speed"])[table["samples"] >= _FEWEST]


def _for_pedpy(rows: pd.DataFrame) -> pedpy.TrajectoryData:
    return pedpy.TrajectoryData(
        data=rows[["id", "frame", "x", "y"]].reset_index(drop=True), frame_rate=1 / STEP
    )
