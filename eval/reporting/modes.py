"""The report's section on adaptive tracking: which model fits whom, where and when."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from eval.reporting.drawing import panels, png
from eval.reporting.plans import floor_grid, site_plan
from eval.summary import Table
from sim.formats.trajectories.extras import extra_numbers
from sim.world.site import Site
from tracker.adaptive.model_set import COLUMNS, NAMES, SHARES

_COLOURS = np.array([to_rgb(colour) for colour in ("#d1603d", "#2f9e6e", "#1668b3")])
_TRACED = ("noise_random_walk", "noise_constant_velocity", "beta_dir", "beta_accd", "beta_flow")
_PEOPLE_TRACED = 12
_MOST_MOMENTS = 300


@dataclass(frozen=True)
class ModesSection:
    table: Table
    floor_map: bytes
    traces: bytes


def modes_section(site: Site, tracks: pd.DataFrame) -> ModesSection | None:
    """None unless the tracks are adaptive ones."""
    if not {"model", *COLUMNS} <= set(tracks.columns):
        return None
    rows = tracks.assign(**extra_numbers(tracks, COLUMNS))
    rows = rows[rows["model"].isin(NAMES)].dropna(subset=list(SHARES)).sort_values(["id", "time"])
    return ModesSection(transitions(rows), _floor_map(site, rows), _traces(rows)) if len(rows) else None


def transitions(rows: pd.DataFrame) -> Table:
    before = rows.groupby("id")["model"].shift()
    lines = [
        [
            name,
            f"{(rows['model'] == name).mean():.1%}",
            *(
                "–" if other == name else f"{((before == name) & (rows['model'] == other)).sum():,}"
                for other in NAMES
            ),
        ]
        for name in NAMES
    ]
    return Table(
        "Motion models and the changes between them",
        ["Model", "Share", *(f"To {name}" for name in NAMES)],
        lines,
    )


def _floor_map(site: Site, rows: pd.DataFrame) -> bytes:
    figure, axes = site_plan(site)
    edges = floor_grid(site)
    sums = np.stack(
        [np.histogram2d(rows["x"], rows["y"], edges, weights=rows[name])[0].T for name in SHARES], axis=-1
    )
    total = sums.sum(axis=-1)
    lead = np.clip((sums.max(axis=-1) / np.maximum(total, 1e-9) - 1 / 3) * 1.5, 0, 1)
    picture = np.dstack([_COLOURS[sums.argmax(axis=-1)], np.where(total > 0, 0.15 + 0.85 * lead, 0)])
    axes.pcolormesh(*edges, picture)
    handles = [Patch(color=tuple(colour), label=name) for name, colour in zip(NAMES, _COLOURS, strict=True)]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(NAMES), frameon=False)
    return png(figure)


def _traces(rows: pd.DataFrame) -> bytes:
    figure, (first, *others) = panels(len(_TRACED) + 1, 3, 2.6)
    moments = pd.cut(rows["time"], min(_MOST_MOMENTS, rows["time"].nunique()))
    means = rows.groupby(moments, observed=True)[["time", *SHARES, *_TRACED]].mean()
    first.stackplot(means["time"], means[list(SHARES)].T.to_numpy(), colors=_COLOURS)
    first.set(title="Shares of the models", xlabel="Time, s", ylim=(0, 1))
    longest = rows[rows["id"].isin(rows["id"].value_counts().index[:_PEOPLE_TRACED])]
    for name, panel in zip(_TRACED, others, strict=True):
        for _, own in longest.groupby("id"):
            panel.plot(own["time"], own[name], lw=0.8, alpha=0.7)
        panel.plot(means["time"], means[name], color="#1b2130", lw=1.8)
        panel.set(title=name, xlabel="Time, s")
    return png(figure)
