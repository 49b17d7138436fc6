"""The flow figures as a section of a page."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from eval.flows.analysis import TRUE, Analysis
from eval.flows.grids import cell_sides
from eval.flows.lines import DIRECTIONS, lines_of
from eval.flows.service import LEVELS
from eval.flows.summary import flow_headlines, flow_tables, withheld
from eval.reporting.drawing import page_text, plain, png
from eval.reporting.plans import cell_squares, draw_furniture, site_plan
from eval.summary import Table
from sim.formats.wall_clock import EPOCH

_LEVEL_COLOURS = dict(
    zip(LEVELS, ("#2c7bb6", "#78c6d0", "#a6d96a", "#fee08b", "#f98e52", "#d7191c"), strict=True)
)
_INK, _GREY = "#1668b3", "#9aa1ad"
_ARROWS = 24  # Along the longer side of a map.
_MOST_LINES = 10


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    png: bytes


@dataclass(frozen=True)
class FlowSection:
    headlines: list[tuple[str, str, str]]
    tables: list[Table]
    plots: list[Plot]
    withheld: str


def flow_section(analysis: Analysis, furniture: Sequence[shapely.Geometry] = ()) -> FlowSection:
    drawn = {
        "journeys": ("Origins and destinations", _journeys),
        "speed_map": ("Speed and velocity", _speeds),
        "service_map": ("Worst level of service", _service),
        "line_counts": ("Line crossings", _counts),
        "density": ("Density over time", _density),
        "queue": ("Queue over time", _queue),
        "fundamental_diagram": ("Fundamental diagram", _diagram),
    }
    plots = []
    for name, (title, draw) in drawn.items():
        if len(analysis.tables[name]):
            figure = draw(analysis)
            draw_furniture(figure.axes[0], furniture if draw in (_journeys, _speeds, _service) else ())
            plots.append(Plot(name, title, png(figure)))
    return FlowSection(flow_headlines(analysis), flow_tables(analysis), plots, withheld(analysis))


def flow_page(name: str, section: FlowSection) -> str:
    return page_text("flow.html", title=f"Flow: {name}", flow=section)


def _journeys(analysis: Analysis) -> Figure:
    (figure, axes), site = site_plan(analysis.site), analysis.site
    near, positions = site.tracked_floor().buffer(0.3), {}
    for name, zone in site.entrances().items():
        # A zone beyond the plan is drawn where its way meets the edge.
        centre = zone.centroid
        positions[name] = tuple(
            (
                centre if near.contains(centre) else near.exterior.interpolate(near.exterior.project(centre))
            ).coords[0]
        )
        axes.annotate(
            plain(name),
            positions[name],
            ha="center",
            va="center",
            size=8,
            zorder=6,
            bbox={"boxstyle": "round", "fc": "white", "ec": _GREY},
        )
    people = analysis.tables["origin_destination"]["people"]
    for (origin, destination), count in people[people > 0].items():
        if origin in positions and destination in positions and origin != destination:
            style = {
                "arrowstyle": "-|>",
                "connectionstyle": "arc3,rad=0.12",
                "lw": 0.5 + 6 * count / people.max(),
                "color": _INK,
            }
            axes.annotate(
                "",
                positions[destination],
                positions[origin],
                arrowprops=style | {"alpha": 0.6, "shrinkA": 14, "shrinkB": 14},
                zorder=5,
            )
    for line in lines_of(site).values():
        axes.plot(*np.array(line).T, color="#d1603d", lw=1.5, zorder=4)
    handles = [
        Line2D([], [], color=_INK, lw=3, alpha=0.6, label="Journeys"),
        Line2D([], [], color="#d1603d", label="Counting lines"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _speeds(analysis: Analysis) -> Figure:
    (figure, axes), table = site_plan(analysis.site), analysis.tables["speed_map"].dropna(subset="speed")
    squares = PolyCollection(
        list(cell_squares(table, cell_sides(analysis.site)[0])),
        array=table["speed"],
        cmap="RdYlBu",
        clim=(0, 1.8),
        antialiased=False,
    )
    figure.colorbar(
        axes.add_collection(squares, autolim=False),
        ax=axes,
        location="bottom",
        shrink=0.6,
        label="Mean speed, m/s. Arrows: mean velocity",
    )
    side, cells = max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())) / _ARROWS, table.reset_index()
    sums = (
        cells[["x", "y", "vx", "vy"]]
        .mul(cells["samples"], axis=0)
        .assign(samples=cells["samples"])
        .groupby([cells["x"] // side, cells["y"] // side])
        .sum()
    )
    means = sums.div(sums["samples"], axis=0)
    axes.quiver(
        means["x"],
        means["y"],
        means["vx"],
        means["vy"],
        angles="xy",
        scale_units="xy",
        scale=1.6 / side,
        width=0.003,
        pivot="middle",
    )
    return figure


def _service(analysis: Analysis) -> Figure:
    (figure, axes), table = site_plan(analysis.site), analysis.tables["service_map"].dropna(subset="level")
    squares = PolyCollection(
        list(cell_squares(table, cell_sides(analysis.site)[1])),
        facecolors=table["level"].map(_LEVEL_COLOURS).tolist(),
        edgecolors="white",
        linewidths=0.4,
    )
    axes.add_collection(squares, autolim=False)
    handles = [Patch(color=colour, label=level) for level, colour in _LEVEL_COLOURS.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure


def _chart(x: str, y: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _with_truth(figure: Figure, handles: list[Line2D], analysis: Analysis) -> Figure:
    handles += [Line2D([], [], color=_GREY, lw=3.5, alpha=0.6, label="Truth")] * analysis.has_truth
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _since_start(times: np.ndarray) -> np.ndarray:
    """Seconds since 1970 would make a poor axis."""
    return times - times[0] if times[0] > EPOCH else times


def _counts(analysis: Analysis) -> Figure:
    (figure, axes), handles = _chart("Time, s", "Cumulative count, both directions"), []
    for number, (name, counts) in enumerate(
        list(analysis.tables["line_counts"].groupby("line", sort=False))[:_MOST_LINES]
    ):
        starts = counts.index.get_level_values("start").to_numpy()
        times = np.append(starts, 2 * starts[-1] - starts[-2] if len(starts) > 1 else starts[-1] + 1)
        times = _since_start(times)
        if analysis.has_truth:
            axes.plot(
                times,
                np.append(0, counts[[one + TRUE for one in DIRECTIONS]].sum(axis=1).cumsum()),
                color=_GREY,
                lw=3.5,
                alpha=0.6,
            )
        handles += axes.plot(
            times,
            np.append(0, counts[DIRECTIONS].sum(axis=1).cumsum()),
            color=f"C{number}",
            label=f" {plain(name)}",
        )
    return _with_truth(figure, handles, analysis)


def _density(analysis: Analysis) -> Figure:
    (figure, axes), table = _chart("Time, s", "People/m²"), analysis.tables["density"]
    table = table.set_axis(_since_start(table.index.to_numpy()))
    if analysis.has_truth:
        axes.plot(table["density" + TRUE], color=_GREY, lw=3.5, alpha=0.6)
    handles = [
        *axes.plot(table["local_density"], color=_LEVEL_COLOURS["F"], lw=1, label="Most crowded cell"),
        *axes.plot(table["density"], color=_INK, lw=1, label="Whole area"),
    ]
    axes.set_ylim(bottom=0)
    return _with_truth(figure, handles, analysis)


def _queue(analysis: Analysis) -> Figure:
    (figure, axes), table = _chart("Time, s", "People who queue"), analysis.tables["queue"]
    table = table.set_axis(_since_start(table.index.to_numpy()))
    if analysis.has_truth:
        axes.plot(table["queue" + TRUE], color=_GREY, lw=3.5, alpha=0.6)
    axes.plot(table["queue"], color=_INK, lw=1)
    axes.set_ylim(0, max(1, axes.get_ylim()[1]))
    return _with_truth(figure, [], analysis)


def _diagram(analysis: Analysis) -> Figure:
    (figure, axes), table = (
        _chart("Voronoi density, people/m²", "Speed, m/s: mean and deviation"),
        analysis.tables["fundamental_diagram"],
    )
    if analysis.has_truth:
        axes.plot(table["density" + TRUE], table["speed" + TRUE], color=_GREY, lw=3.5, alpha=0.6)
    axes.errorbar(
        table["density"],
        table["speed"],
        table["speed_sd"],
        color=_INK,
        marker="o",
        ms=4,
        lw=1,
        elinewidth=0.6,
    )
    axes.set(xlim=(0, None), ylim=(0, None))
    return _with_truth(figure, [], analysis)
