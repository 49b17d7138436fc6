"""The report's plot of uncertainty as people are hidden and reappear."""

import numpy as np
import pandas as pd

from eval.reporting.colours import track_colour
from eval.reporting.drawing import panels, png
from sim.formats.trajectories.extras import extra_numbers

_SHOWN = 4
_AROUND = 60  # Rows on each side of the worst moment.
_MIDWAY = 5  # Rows from a track's ends, where someone comes and goes rather than hides.


def hiding_plot(tracks: pd.DataFrame, truth: pd.DataFrame | None) -> bytes | None:
    """The tracks that were least certain midway. `truth` has the matched `track` and its `error`."""
    rows = tracks[["frame", "time", "id"]].assign(**extra_numbers(tracks, ["sigma_x", "sigma_y", "edges"]))
    rows = rows.assign(spread=np.hypot(rows["sigma_x"], rows["sigma_y"])).dropna(subset=["spread", "edges"])
    if truth is not None:
        errors = truth.dropna(subset="track")[["frame", "track", "error"]].astype({"track": int})
        rows = rows.merge(errors.rename(columns={"track": "id"}), how="left")
    by_track = rows.groupby("id")
    midway = rows[np.minimum(by_track.cumcount(), by_track.cumcount(ascending=False)) >= _MIDWAY]
    worst = midway.sort_values("spread", ascending=False).drop_duplicates("id").head(_SHOWN)
    if worst.empty:
        return None
    figure, axes = panels(len(worst), 2, 2.7)
    for moment, panel in zip(worst.itertuples(), axes, strict=True):
        own = rows[(rows["id"] == moment.id) & ((rows["frame"] - moment.frame).abs() <= _AROUND)]
        counts = panel.twinx()
        counts.fill_between(own["time"], own["edges"], step="mid", color="#1b2130", alpha=0.1, lw=0)
        counts.set(ylabel="Edges touched (grey)", ylim=(0, rows["edges"].max() + 0.5))
        counts.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        counts.spines["top"].set_visible(False)
        panel.fill_between(
            own["time"],
            0,
            1,
            where=own["edges"] == 0,
            step="mid",
            transform=panel.get_xaxis_transform(),
            color="#d1603d",
            alpha=0.2,
            lw=0,
            label="Hidden from every view",
        )
        panel.plot(
            own["time"],
            own["spread"],
            color=0.7 * np.array(track_colour(moment.id)),
            lw=2,
            label="Stated uncertainty",
        )
        if truth is not None:
            panel.plot(own["time"], own["error"], color="#1b2130", lw=1, ls="--", label="True error")
        panel.set(title=f"Track {moment.id}", xlabel="Time, s", ylabel="m", ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return png(figure)
