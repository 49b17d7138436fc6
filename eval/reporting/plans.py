"""Plans of the site: the paths, and where tracking fails."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.affinity import rotate

from eval.metrics.failures import Failure
from eval.reporting.colours import track_colour
from eval.reporting.drawing import png
from sim.conditions.fixtures import Furniture
from sim.world.site import Site

_MARKERS = {"switch": "X", "handover": "P", "missed": "s", "false": "^"}
_FURNITURE = get_args(Furniture.model_fields["kind"].annotation)
_FOR_LONG = 0.1  # Of the run.
_WOOD: dict[str, Any] = {"facecolor": "#c9a274", "edgecolor": "#7a5a34", "lw": 0.6}
_CELL = 0.5  # m
_MOST_CELLS = 200


def furniture_of(objects: pd.DataFrame) -> list[shapely.Geometry]:
    """The footprints of the true objects that nobody carries, at each place where they stand for long."""
    sizes = ["heading", "length", "width"]
    rows = objects.reindex(columns=["id", "class", "x", "y", "owner", *sizes]).dropna()
    rows = rows[(rows["owner"] == 0) & rows["class"].isin(_FURNITURE)]
    at_place, in_all = (rows.groupby(keys)["id"].transform("size") for keys in (["id", "x", "y"], "id"))
    places = rows[at_place / in_all > _FOR_LONG].drop_duplicates(["id", "x", "y"])
    footprints = []
    for x, y, heading, length, width in places[["x", "y", *sizes]].to_numpy(float):
        box = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
        footprints.append(rotate(box, heading, use_radians=True))
    return footprints


def draw_furniture(axes: Axes, furniture: Sequence[shapely.Geometry]) -> list[Artist]:
    """Returns its entry for a legend, if there is any."""
    for footprint in furniture:
        axes.fill(*footprint.exterior.xy, **_WOOD, zorder=3)
    return [Patch(**_WOOD, label="Furniture")] if furniture else []


def paths_plan(
    site: Site, truth: pd.DataFrame | None, tracks: pd.DataFrame, furniture: Sequence[shapely.Geometry]
) -> bytes:
    figure, axes = site_plan(site)
    legend = [Line2D([], [], color="#1f8fd0", lw=1, label="Tracks"), *draw_furniture(axes, furniture)]
    if truth is not None:
        axes.add_collection(
            LineCollection(list(_paths(truth).values()), colors="#c3c7cd", linewidths=3), autolim=False
        )
        legend.insert(0, Line2D([], [], color="#c3c7cd", lw=3, label="True paths"))
    paths = _paths(tracks)
    colours = [0.8 * np.array(track_colour(track)) for track in paths]
    axes.add_collection(LineCollection(list(paths.values()), colors=colours, linewidths=0.7), autolim=False)
    figure.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False)
    return png(figure)


def failure_map(
    site: Site, truth: pd.DataFrame, failures: list[Failure], furniture: Sequence[shapely.Geometry]
) -> bytes:
    figure, axes = site_plan(site)
    draw_furniture(axes, furniture)
    edges = floor_grid(site)
    present, wrong = (
        np.histogram2d(truth["x"], truth["y"], edges, weights=weights)[0].T
        for weights in (None, 1.0 - truth["identified"])
    )
    share = np.ma.masked_where(present == 0, 100 * wrong / np.maximum(present, 1))
    mesh = axes.pcolormesh(*edges, share, cmap="YlOrRd", vmin=0, vmax=max(10, share.filled(0).max()))
    figure.colorbar(mesh, ax=axes, shrink=0.7, label="Missed or wrong id, %")
    for kind, marker in _MARKERS.items():
        positions = np.array(
            [(failure.x, failure.y) for failure in failures if failure.kind == kind]
        ).reshape(-1, 2)
        axes.scatter(
            positions[:, 0],
            positions[:, 1],
            marker=marker,
            s=36,
            c="#14213d",
            edgecolors="white",
            linewidths=0.5,
            label=kind,
            zorder=5,
        )
    figure.legend(loc="outside lower center", ncols=len(_MARKERS), frameon=False)
    return png(figure)


def floor_grid(site: Site) -> list[np.ndarray]:
    """The edges of a map's cells along x and along y."""
    left, bottom, right, top = site.tracked_floor().bounds
    cell = max(_CELL, max(right - left, top - bottom) / _MOST_CELLS)
    return [np.arange(low, high + cell, cell) for low, high in ((left, right), (bottom, top))]


def site_plan(site: Site, shown: shapely.Geometry | None = None, width: float = 6.4) -> tuple[Figure, Axes]:
    """Of the tracking area, unless another is to be `shown`. The width is in inches."""
    area = site.tracked_floor()
    left, bottom, right, top = (shown or area).buffer(1.0).bounds
    figure = Figure(
        figsize=(width, float(np.clip(1.4 + (width - 0.8) * (top - bottom) / (right - left), 3, 6.4))),
        layout="constrained",
    )
    axes = figure.add_subplot(
        aspect="equal", xlabel="x, m", ylabel="y, m", xlim=(left, right), ylim=(bottom, top)
    )
    # Along the middle of a ring of wall there is a hole, so fill by triangles.
    triangles = shapely.get_parts(
        shapely.constrained_delaunay_triangles([one.footprint for one in site.solids()])
    )
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    axes.add_collection(PolyCollection(list(corners), color="#4a5160", lw=0.3, zorder=3), autolim=False)
    axes.plot(*area.exterior.xy, color="#4a5160", ls="--", lw=0.8)
    for name, gate in site.gates.items():
        box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
        axes.text(
            *gate.centre,
            name,
            ha="center",
            va="center",
            size=8,
            bbox=box,
            zorder=4,
            parse_math=False,
            clip_on=True,
        )
    return figure, axes


def _paths(table: pd.DataFrame) -> dict[int, np.ndarray]:
    return {identity: rows[["x", "y"]].to_numpy() for identity, rows in table.groupby("id")}


def cell_squares(table: pd.DataFrame | pd.Series, side: float) -> np.ndarray:
    """The corners (n, 4, 2) of the cells whose centres are the table's index, m."""
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * side / 2
    return table.index.to_frame().to_numpy(float)[:, None] + corners
