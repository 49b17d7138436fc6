"""The report's section on the sensors: what each recorded, and a map of the floor that they see."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap

from eval.reporting.drawing import plain, png
from eval.reporting.plans import site_plan
from eval.summary import Table
from sim.formats.measurements import Clock
from sim.formats.sensors.registry import Sensed
from sim.formats.timing import longest_silence
from sim.world.site import Site, inside

_CELLS = 160  # Along the longer side of the map.
_SHADES = ("#f3b7ae", "#dbe9f6", "#a9cce8", "#6baed6", "#3b8bc2")  # By the number of sensors, from none.


@dataclass(frozen=True)
class CoverageSection:
    floor_map: bytes
    table: Table
    blind_share: float  # Of the free floor in the tracking area.


def coverage_section(site: Site, sources: Sequence[Sensed], clock: Clock) -> CoverageSection:
    """Call it once the frames have been read, so that those which are lost are known."""
    left, bottom, right, top = site.tracked_floor().buffer(1.0).bounds
    cell = max(right - left, top - bottom) / _CELLS
    x, y = np.meshgrid(np.arange(left, right + cell, cell), np.arange(bottom, top + cell, cell))
    points = np.column_stack([x.ravel(), y.ravel()])
    is_floor = inside(site.tracked_floor().intersection(site.free_floor()), points).reshape(x.shape)
    seen = np.array([source.sees(points).reshape(x.shape) for source in sources])
    figure, axes = site_plan(site)
    most = min(len(sources), len(_SHADES) - 1)
    mesh = axes.pcolormesh(
        x,
        y,
        np.ma.masked_where(~is_floor, np.minimum(seen.sum(axis=0), most)),
        cmap=ListedColormap(_SHADES[: most + 1]),
        norm=BoundaryNorm(np.arange(most + 2) - 0.5, most + 1),
    )
    figure.colorbar(mesh, ax=axes, shrink=0.6, ticks=range(most + 1), label="Sensors that see a person")
    for index, (source, own) in enumerate(zip(sources, seen, strict=True)):
        colour = colormaps["Dark2"](index % 8)
        if own.any() and not own.all():
            axes.contour(x, y, own, [0.5], colors=[colour], linewidths=0.9)
        positions = np.clip(source.positions, (left + cell, bottom + cell), (right - cell, top - cell))
        axes.scatter(
            positions[:, 0], positions[:, 1], marker="D", s=24, color=colour, edgecolors="white", zorder=6
        )
        for position in positions[:1]:
            axes.annotate(plain(source.name), position, (4, 4), textcoords="offset points", size=8, zorder=6)
    floor = max(1, is_floor.sum())
    rows = [
        _row(source, clock, (own & is_floor).sum() / floor) for source, own in zip(sources, seen, strict=True)
    ]
    header = ["Sensor", "Kind", "Frames/s", "Frames", "Missing", "From", "To", "Floor seen", "Note"]
    blind = float((~seen.any(axis=0) & is_floor).sum() / floor)
    return CoverageSection(png(figure), Table("Sensors", header, rows), blind)


def _row(source: Sensed, clock: Clock, share: float) -> list[str]:
    numbers = np.setdiff1d(source.numbers, list(source.lost)).astype(int)
    first, last = source.time_of(numbers[[0, -1]]) if len(numbers) else (clock.times[0],) * 2
    has_stopped = clock.times[-1] - last > longest_silence(1 / source.frame_rate)
    counts = f"{source.frame_rate:.4g}", f"{source.frame_count:,}", f"{len(source.lost):,}"
    times = (f"{time - clock.origin:.1f} s" for time in (first, last))
    return [source.name, source.kind, *counts, *times, f"{share:.0%}", "Stopped early" * bool(has_stopped)]
