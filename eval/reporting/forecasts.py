"""A plan with forecasts drawn on it."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from eval.reporting.colours import track_colour
from eval.reporting.drawing import png
from eval.reporting.plans import site_plan
from sim.world.site import Site, site_around

MOST_DRAWN = 8  # People.
_MOST_DRAWS = 30
_PAST = 4.0  # s


def forecast_plan(site: Site | None, rows: pd.DataFrame, paths: pd.DataFrame, exits: pd.DataFrame) -> bytes:
    """The forecast `paths` and `exits` of a few people, among the `rows` that they were made from."""
    paths, places = paths[paths["sample"] <= _MOST_DRAWS], ["x", "y"]
    seen = np.vstack([rows[places], paths.loc[paths["sample"] == 0, places]])
    figure, axes = site_plan(
        site or site_around(seen), shapely.multipoints(seen[:: len(seen) // 5000 + 1]).envelope, 8
    )
    axes.plot(*rows[places].to_numpy()[:: len(rows) // 20_000 + 1].T, ",", color="#c3c7cd")
    for (person, origin), own in paths.groupby(["id", "origin"]):
        colour, real = 0.8 * np.array(track_colour(person)), rows[rows["id"] == person]
        past = real.loc[real["time"].between(origin - _PAST, origin + 1e-6), places].to_numpy()
        best, *draws = (np.vstack([past[-1], one[places]]) for _, one in own.groupby("sample"))
        axes.add_collection(LineCollection(draws, colors=[colour], linewidths=0.6, alpha=0.3), autolim=False)
        axes.plot(*past.T, color=colour, lw=2.5, marker="o", markevery=[-1])
        axes.plot(*best.T, color=colour, lw=1.5, ls="--")
        later = real.loc[real["time"].between(origin, own["time"].max() + 1e-6), places]
        axes.plot(*later.to_numpy().T, color="#14213d", lw=1, ls=":")
        if len(ways := exits[(exits["id"] == person) & (exits["origin"] == origin)]):
            name, share = ways.loc[ways["probability"].idxmax(), ["exit", "probability"]]
            x, y = best[-1]
            axes.text(x, y, f" {name} {share:.0%}", size=7, color=colour, parse_math=False, clip_on=True)
    for name, x, y in exits.drop_duplicates("exit", keep="last")[["exit", *places]].itertuples(index=False):
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": "#4a5160", "lw": 0.5}
        axes.text(x, y, name, size=8, ha="center", va="center", bbox=box, parse_math=False, clip_on=True)
    styles = {"Past": ("-", 2.5), "Best guess": ("--", 1.5), "Draws": ("-", 0.5), "What happened": (":", 1)}
    legend = [Line2D([], [], color="#14213d", ls=ls, lw=lw, label=name) for name, (ls, lw) in styles.items()]
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)
    return png(figure)
