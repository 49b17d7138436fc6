"""Plans of a site with its sensors, and the surrogate model's figures."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from eval.planning.crowds import Crowds
from eval.planning.kinds import devices_of
from eval.planning.result import LABELS
from eval.reporting.drawing import plain, png
from eval.reporting.plans import floor_grid, site_plan
from sim.common.kernels import Array
from sim.scenario.schema import Scenario
from sim.world.site import inside, polygon_of

_CELLS = 220  # Along the longer side of a footprint's map.
_MOST_PATHS = 400
_BLUE, _INK = "#1668b3", "#1b2130"


def layout_picture(scenario: Scenario, paths: Iterable[Array], installed: Collection[str] = ()) -> bytes:
    """The site, some paths (n, 2), and where each sensor would see an adult's head on an empty floor."""
    site, devices = scenario.site, devices_of(scenario.sensors)
    floor, positions = polygon_of(site.walkable), np.reshape([pose[:2] for _, _, pose in devices], (-1, 2))
    figure, axes = site_plan(site, shapely.union(floor, shapely.multipoints(positions)), width=11)
    axes.fill(*floor.exterior.xy, color="#f4f5f7", zorder=0)
    lines = [path for path, _ in zip(paths, range(_MOST_PATHS), strict=False)]
    axes.add_collection(
        LineCollection(lines, colors="#9aa1ad", linewidths=0.5, alpha=0.6, zorder=1), autolim=False
    )
    for name in site.zones:
        axes.fill(*site.zone(name).exterior.xy, color="#2f9e6e", alpha=0.25, lw=0)
        _label(axes, name, site.zone(name).representative_point().coords[0], "#1c6b49", (0, 0))
    for line in site.lines.values():
        axes.plot(*np.transpose(line), color=_INK, ls=":", lw=1)
    left, bottom, right, top = floor.bounds
    cell = max(right - left, top - bottom) / _CELLS
    x, y = np.meshgrid(
        np.arange(left - cell, right + 2 * cell, cell), np.arange(bottom - cell, top + 2 * cell, cell)
    )
    is_floor = inside(floor, np.stack([x, y], axis=-1))
    alone = Crowds.standing_alone(np.column_stack([x[is_floor], y[is_floor]]), site)
    for index, (name, optics, pose) in enumerate(devices):
        colour, sight, seen = colormaps["tab10"](index % 10), optics.sight(alone, pose), np.zeros(x.shape)
        seen.flat[np.flatnonzero(is_floor)[sight.slots]] = sight.levels[:, 0]
        if seen.max() > 0.5:
            axes.contourf(x, y, seen, [0.5, 2], colors=[colour], alpha=0.13, zorder=2)
            axes.contour(x, y, seen, [0.5], colors=[colour], linewidths=1, zorder=2)
        is_old = name in installed or name.rpartition(" ")[0] in installed
        axes.scatter(
            *pose[:2], marker="s" if is_old else "o", s=46, color=colour, edgecolors="white", zorder=6
        )
        if pose.pitch_deg < 88:
            way = np.exp(1j * np.radians(pose.yaw_deg))
            axes.quiver(*pose[:2], way.real, way.imag, color=colour, scale=32, width=0.003, zorder=6)
        _label(axes, name, pose[:2], _INK, (10, 9))
    return png(figure)


def failure_picture(scenario: Scenario, positions: Array, failures: Array) -> bytes:
    figure, axes = site_plan(scenario.site)
    edges = floor_grid(scenario.site)
    present, wrong = (
        np.histogram2d(positions[:, 0], positions[:, 1], edges, weights=weights)[0].T
        for weights in (None, failures)
    )
    share = np.ma.masked_where(present == 0, 100 * wrong / np.maximum(present, 1))
    mesh = axes.pcolormesh(*edges, share, cmap="YlOrRd", vmin=0, vmax=max(20, share.filled(0).max()))
    figure.colorbar(mesh, ax=axes, shrink=0.7, label="Missed or wrong id, %")
    for _, _, pose in devices_of(scenario.sensors):
        axes.scatter(*pose[:2], s=26, color=_BLUE, edgecolors="white", zorder=6)
    return png(figure)


def curve_picture(summary: dict[str, Any]) -> bytes:
    """The score against the number of new sensors, or against their cost where they have prices."""
    measure, along = summary["measure"], "sensors" if summary["cost"] is None else "cost"
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.add_subplot(xlabel="New sensors" if along == "sensors" else "Cost", ylabel=LABELS[measure])
    curve = sorted(summary["curve"], key=lambda one: one[along])
    sizes, scores, low, high = (
        np.array([one[key] for one in curve], float) for key in (along, "score", "low", "high")
    )
    axes.plot(sizes, scores, "o-", color=_BLUE, ms=4, lw=1.2, label="Surrogate model")
    axes.fill_between(sizes, low, high, color=_BLUE, alpha=0.15, lw=0)
    if summary["fresh_seeds"]:
        score, *ends = np.array([summary["scores"][measure][key] for key in ("score", "low", "high")], float)
        size, errors = summary["count" if along == "sensors" else "cost"], np.nan_to_num(np.abs(ends - score))
        axes.errorbar(size, score, errors[:, None], fmt="D", color="#d1603d", capsize=4, label="Real tracker")
    if summary["target"] is not None:
        axes.axhline(summary["target"], color=_INK, ls="--", lw=0.8, label="Target")
    axes.locator_params(axis="x", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#eceef2")
    axes.legend(frameon=False)
    return png(figure)


def _label(axes: Axes, text: str, position: Any, colour: str, offset: tuple[int, int]) -> None:
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.75}
    style = {"size": 9, "color": colour, "ha": "center", "va": "center", "bbox": box, "zorder": 7}
    axes.annotate(plain(text), position, offset, textcoords="offset points", **style)  # type: ignore[arg-type]
