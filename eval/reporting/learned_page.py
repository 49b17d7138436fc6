"""The page of `learn`: the real and the simulated crowd side by side, and the demand."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from eval.flows.paths import STEP, Paths
from eval.reporting.drawing import page_text, panels, plain, png
from eval.reporting.plans import site_plan
from eval.summary import Table
from sim.scenario.schema import Scenario
from sim.world.site import Site, polygon_of

_REAL, _SIMULATED = "#1b2130", "#d1603d"
_MOST_ENTRANCES = 8


def learned_page(
    name: str,
    scenario: Scenario,
    crowds: tuple[Paths, Sequence[Paths]],
    span: tuple[float, float],
    tables: list[Table],
    notes: list[str],
) -> str:
    """`crowds` are the real one and some simulated ones, over a `span` of the recording, s."""
    real, ours = crowds
    plans = {
        "Real paths": _plan(scenario.site, real, _REAL),
        "Simulated paths": _plan(scenario.site, ours[0], _SIMULATED),
    }
    content = {"plans": plans, "curves": png(_curves(real, ours, span[0])), "demand": png(_demand(scenario))}
    return page_text(
        "learned.html", title=f"Learned scenario: {name}", span=span, tables=tables, notes=notes, **content
    )


def _plan(site: Site, paths: Paths, colour: str) -> bytes:
    figure, axes = site_plan(site, floor := polygon_of(site.walkable))
    axes.plot(*floor.exterior.xy, color="#4a5160", lw=1)
    lines = [own[["x", "y"]].to_numpy() for _, own in paths.rows.groupby("id")]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, alpha=0.4), autolim=False)
    for name in site.zones:
        zone, ink = site.zone(name), "#2f9e6e" if name in site.areas else "#1668b3"
        axes.fill(*zone.exterior.xy, color=ink, alpha=0.2, lw=0)
        axes.text(
            zone.centroid.x,
            zone.centroid.y,
            name,
            size=7,
            color=ink,
            ha="center",
            va="center",
            parse_math=False,
            clip_on=True,
        )
    return png(figure)


def _curves(real: Paths, ours: Sequence[Paths], start: float) -> Figure:
    figure, (present, left, speeds) = panels(3, 3, 3)
    for index, paths in enumerate([*ours, real]):
        label = "Real" if paths is real else "Simulated" if index == 0 else None
        style: Any = (
            {"color": _REAL, "lw": 1.6} if paths is real else {"color": _SIMULATED, "lw": 0.8, "alpha": 0.7}
        )
        rows, times = paths.rows, start + np.arange(paths.frame_count) * STEP
        present.plot(
            times, np.bincount(rows["frame"].to_numpy(int), minlength=len(times)), label=label, **style
        )
        lasts = rows.groupby("id")["frame"].max().to_numpy(int)
        left.plot(times[:-1], np.bincount(lasts, minlength=len(times))[:-1].cumsum(), **style)
        counts, edges = np.histogram(rows["speed"].dropna(), np.arange(0, 2.6, 0.1))
        speeds.plot(edges[:-1] + 0.05, counts / max(counts.sum(), 1), **style)
    present.set(xlabel="Time, s", ylabel="People in view", ylim=(0, None))
    left.set(xlabel="Time, s", ylabel="People who have left")
    speeds.set(xlabel="Speed, m/s", ylabel="Share of the time")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _demand(scenario: Scenario) -> Figure:
    (figure, (axes,)), times, rates = (
        panels(1, 1, 2.6),
        np.linspace(0, scenario.duration, 600),
        dict[str, np.ndarray](),
    )
    for flow in scenario.crowd.flows:
        rates[flow.origin] = rates.get(flow.origin, 0) + 60 * np.diff(flow.expected_by(times)) / times[1]
    for name in sorted(rates, key=lambda one: -rates[one].sum())[:_MOST_ENTRANCES]:
        axes.plot(times[1:], rates[name], label=f" {plain(name)}")
    axes.set(xlabel="Time, s", ylabel="Arrivals a minute", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=_MOST_ENTRANCES, frameon=False)
    return figure
