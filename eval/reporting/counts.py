"""The counts that open the report on a real recording, and the picture in which lines are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eval.flows.analysis import Analysis
from eval.flows.lines import DIRECTIONS
from eval.reporting.drawing import plain, png
from eval.summary import Table
from sim.formats.sensors.boxes.boxes import Boxes
from sim.formats.source import Source

_MOST_LINES, _WIDTH = 6, 1100  # That are plotted; and of the picture, pixels.


@dataclass(frozen=True)
class Still:
    size: tuple[int, int]  # Of the camera's own image, pixels.
    jpeg: bytes


def counts_table(analysis: Analysis) -> Table:
    totals = analysis.tables["line_counts"].groupby("line", sort=False)[DIRECTIONS].sum()
    rows = [[str(name), *(f"{count:,}" for count in (*own, own.sum()))] for name, own in totals.iterrows()]
    return Table("People who crossed each line", ["Line", "Forward", "Backward", "Both"], rows)


def counts_plot(analysis: Analysis) -> bytes | None:
    """Forward crossings rise from the axis, and backward ones hang from it."""
    if not (lines := list(analysis.tables["line_counts"].groupby("line", sort=False))[:_MOST_LINES]):
        return None
    figure = Figure(figsize=(11, 0.9 + 1.3 * len(lines)), layout="constrained")
    for axes, (name, counts) in zip(
        figure.subplots(len(lines), sharex=True, squeeze=False)[:, 0], lines, strict=True
    ):
        starts = counts.index.get_level_values("start").to_numpy()
        width = 0.9 * np.diff(starts).min() if len(starts) > 1 else 1
        for way, sign in zip(DIRECTIONS, (1, -1), strict=True):
            axes.bar(starts - starts[0], sign * counts[way], width, align="edge", label=way.capitalize())
        axes.set_title(plain(name), loc="left", size=10)
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.yaxis.set_major_formatter(lambda value, _: f"{abs(value):.0f}")
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("Time, s")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    return png(figure)


def still_of(sources: Sequence[Source]) -> Still | None:
    """The first frame, if there is one ordinary camera with its video."""
    if len(sources) > 1 or not isinstance(camera := sources[0], Boxes):
        return None
    if (image := next(camera.frames(camera.numbers[:1])).colour) is None:
        return None
    zoom = min(1, _WIDTH / image.shape[1])
    small = cv2.resize(image[..., ::-1], None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    return Still(camera.lens.size, cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes())
