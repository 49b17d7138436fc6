"""The pages of `twin` and `sweep`. Each plot is also saved by itself, as plot.png."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eval.metrics.intervals import mean_and_interval
from eval.reporting.drawing import page_text, panels, plain, png
from eval.summary import Table
from sim.formats.output import whole_file, write_text

_COLOURS = {"exact": "#d1603d", "corrected": "#1668b3", "particle": "#1668b3", "sequential": "#2f9e6e"}
_FIGURES = {
    "steps": ("Steps", "{:,.0f}"),
    "position_noise": ("Estimated noise, m", "{:.3f}"),
    "collision_distance": ("Estimated collision distance, m", "{:.3f}"),
    "resimulation": ("Re-simulation, cells", "{:.2f}"),
    "resimulation_of_truth": ("Re-simulation with the truth", "{:.2f}"),
}
_MOST_LINES = 12
_SHARES = ("idf1", "hota", "tracking_rate", "od_accuracy")


def write_twin_page(
    file: Path,
    summary: dict[str, Any],
    headlines: list[tuple[str, str, str]],
    tables: list[Table],
    estimates: pd.DataFrame,
    best: pd.DataFrame,
) -> None:
    """`best` has those of the `estimates` that come from each observation level's best method."""
    figures = {name: how for name, how in _FIGURES.items() if any(name in rung for rung in summary["rungs"])}
    rows = [
        [
            rung["rung"],
            rung["method"],
            *(form.format(rung[name]) if name in rung else "–" for name, (_, form) in figures.items()),
        ]
        for rung in summary["rungs"]
    ]
    rungs = Table(
        "Means over the fits", ["Observation", "Method", *(label for label, _ in figures.values())], rows
    )
    fitted = f", fitted as {summary['fitted_model']}" * (summary["fitted_model"] != summary["model"])
    failed = [[one["rung"], str(one["seed"]), one["error"]] for one in summary["failed"]]
    _write(
        file,
        _against_truth_plot(best) if summary["ranges"] else _recovery_plot(estimates),
        title=f"Twin experiment: {summary['scenario']}",
        subtitle=f"{summary['model']}{fitted} · seeds {summary['seeds'][0]} to {summary['seeds'][-1]}",
        caption="Each dot is one seed's estimate"
        + (
            ", against that seed's truth."
            if summary["ranges"]
            else ", and each bar the 95% interval of their mean."
        )
        + " The dashed line is the truth.",
        tables=[
            Table("Summary", ["", "", ""], [list(line) for line in headlines]),
            tables[0],
            rungs,
            *tables[1:],
            *[Table("Failed runs", ["Observation", "Seed", "Error"], failed)] * bool(failed),
        ],
        remark="Coverage is the share of 95% intervals that hold the truth. The method “exact” takes the "
        "paths as they are, so on noisy ones it is the naive fit. "
        "Parameters with no estimate are not drawn.",
    )


def write_sweep_page(
    file: Path,
    title: str,
    tables: list[Table],
    summary: pd.DataFrame,
    runs: pd.DataFrame,
    axes: list[str],
    measures: list[str],
    *,
    is_varied: bool,
) -> None:
    failed = runs.loc[runs["error"] != "", [*axes, "seed", "error"]].astype(str)
    _write(
        file,
        (_varied_plot if is_varied else _sweep_plot)(summary, axes, [name for name in measures if name]),
        title=title,
        subtitle=f"{len(runs)} runs on {runs['seed'].nunique()} seeds",
        caption="Means over seeds, with their 95% intervals.",
        tables=[
            *tables,
            *[Table("Failed runs", list(failed), failed.to_numpy().tolist())] * bool(len(failed)),
        ],
        remark="summary.csv has every measure, and scores pooled from the counts. runs.csv has every run.",
    )


def _write(file: Path, figure: Figure | None, **content: Any) -> None:
    plot = figure and png(figure)
    if plot:
        with whole_file(file.with_name("plot.png")) as partial:
            partial.write_bytes(plot)
    write_text(file, page_text("experiment.html", plot=plot, **content))


def _recovery_plot(estimates: pd.DataFrame) -> Figure | None:
    found, rungs = estimates.dropna(subset="estimate"), list(dict.fromkeys(estimates["rung"]))
    if found.empty:
        return None
    names, methods = list(dict.fromkeys(estimates["parameter"])), list(dict.fromkeys(estimates["method"]))
    names = [name for name in names if name in set(found["parameter"])]
    figure, axes = panels(len(names), 4, 2.3)
    for name, panel in zip(names, axes, strict=True):
        own = found[found["parameter"] == name]
        panel.axhline(own["truth"].iloc[0], color="#1b2130", ls="--", lw=0.8)
        for (rung, method), runs in own.groupby(["rung", "method"]):
            position = rungs.index(rung) + 0.26 * (methods.index(method) - (len(methods) - 1) / 2) * (
                rung != "exact"
            )
            colour, (mean, low, high) = _COLOURS[method], mean_and_interval(runs["estimate"])
            panel.scatter(
                position + np.linspace(-0.06, 0.06, len(runs)),
                runs["estimate"],
                s=9,
                color=colour,
                alpha=0.35,
                lw=0,
            )
            panel.errorbar(position, mean, np.nan_to_num(high - low) / 2, marker="_", ms=11, color=colour)
        panel.set(title=name, xlim=(-0.5, len(rungs) - 0.5))
        panel.set_xticks(range(len(rungs)), [rung.replace("noise ", "noise\n") for rung in rungs], size=9)
    handles = [Line2D([], [], color=_COLOURS[method], lw=3, label=f"method {method}") for method in methods]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure


def _against_truth_plot(estimates: pd.DataFrame) -> Figure | None:
    found, rungs = estimates.dropna(subset=["estimate", "truth"]), list(dict.fromkeys(estimates["rung"]))
    if found.empty:
        return None
    names = [name for name in dict.fromkeys(estimates["parameter"]) if name in set(found["parameter"])]
    figure, axes = panels(len(names), 4, 2.3)
    for name, panel in zip(names, axes, strict=True):
        own = found[found["parameter"] == name]
        colours = [f"C{rungs.index(rung)}" for rung in own["rung"]]
        panel.scatter(own["truth"], own["estimate"], s=9, c=colours, alpha=0.6, lw=0)
        ends = own["truth"].min(), own["truth"].max()
        panel.plot(ends, ends, color="#1b2130", ls="--", lw=0.8)
        panel.set(title=name, xlabel="True")
        panel.locator_params(nbins=4)
    figure.supylabel("Estimated")
    handles = [
        Line2D([], [], color=f"C{position}", marker="o", ls="", label=rung)
        for position, rung in enumerate(rungs)
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def _varied_plot(summary: pd.DataFrame, axes: list[str], measures: list[str]) -> Figure | None:
    """The first measure against each setting, on one scale, with the setting that moves it most first."""
    if not measures:
        return None
    rows = summary[summary["measure"] == measures[0]]
    order = (
        rows.groupby("setting", sort=False)["mean"].agg(np.ptp).sort_values(ascending=False, kind="stable")
    )
    figure, plots = panels(len(order), 5, 1.9)
    rows = rows.assign(series=rows[axes[2:]].astype(str).agg(", ".join, axis=1) if axes[2:] else "")
    for setting, panel in zip(order.index, plots, strict=True):
        for name, own in rows[rows["setting"] == setting].groupby("series", sort=False):
            half = (own["high"] - own["mean"]).fillna(0)
            panel.errorbar(own["value"], own["mean"], half, marker="o", ms=4, lw=1.2, label=plain(str(name)))
        margin = 0.08 * np.ptp(rows["mean"]) + 1e-3
        limits = rows["mean"].min() - margin, rows["mean"].max() + margin
        panel.set(title=plain(setting.rpartition(".")[2]), ylim=limits)
        panel.grid(axis="y", color="#eceef2")
    figure.supylabel(measures[0])
    if 1 < rows["series"].nunique() <= _MOST_LINES:
        figure.legend(
            *plots[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
        )
    return figure


def _sweep_plot(summary: pd.DataFrame, axes: list[str], measures: list[str]) -> Figure | None:
    """The first axis runs along each panel, and each combination of the others is a series."""
    if not measures:
        return None
    labels = summary[axes].astype(str)
    along = labels[axes[0]] if axes else pd.Series("", summary.index)
    series = labels[axes[1:]].agg(", ".join, axis=1) if axes[1:] else pd.Series("", summary.index)
    positions, names = list(dict.fromkeys(along)), list(dict.fromkeys(series))
    figure, plots = panels(len(measures), 2 if len(measures) in (2, 4) else 3, 3.4)
    is_scale = bool(axes) and pd.api.types.is_numeric_dtype(summary[axes[0]])
    for measure, panel in zip(measures, plots, strict=True):
        for number, name in enumerate(names):
            rows = summary[(summary["measure"] == measure) & (series == name)]
            shift = 0.4 * ((number + 0.5) / len(names) - 0.5)
            x, half = along[rows.index].map(positions.index) + shift, (rows["high"] - rows["mean"]).fillna(0)
            panel.errorbar(
                x,
                rows["mean"],
                half,
                marker="o",
                ms=4,
                lw=1.2,
                ls="-" if is_scale else "",
                color=f"C{number}",
            )
        panel.set(title=measure, xlabel=plain(axes[0]) if axes else "", xlim=(-0.5, len(positions) - 0.5))
        if measure in _SHARES:  # The interval from a few seeds can reach far past the possible scores.
            panel.set_ylim(*np.clip(panel.get_ylim(), -0.02, 1.02))
        slant = {"rotation": 30, "ha": "right"} if sum(map(len, positions)) > 40 else {}
        panel.set_xticks(range(len(positions)), map(plain, positions), **slant)  # type: ignore[arg-type]
        panel.grid(axis="y", color="#eceef2")
    if 1 < len(names) <= _MOST_LINES:
        handles = [
            Line2D([], [], marker="o", ls="", color=f"C{number}", label=plain(name))
            for number, name in enumerate(names)
        ]
        figure.legend(
            handles=handles,
            title=plain(", ".join(axes[1:])),
            loc="outside lower center",
            ncols=min(len(names), 5),
            frameon=False,
        )
    return figure
