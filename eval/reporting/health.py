"""The report's section on each sensor's health over time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps

from eval.reporting.drawing import panels, plain, png
from sim.formats.health import HealthRecord

# Each series' title, the factor to its unit, and the least span of its axis, so that noise looks flat.
_SERIES = {
    "people": ("People seen", 1, 2),
    "interval": ("Time between frames, ms", 1000, 50),
    "depth_share": ("Pixels with depth, %", 100, 100),
    "scenery_share": ("Beams that match the scenery, %", 100, 100),
    "brightness": ("Brightness, from 0 to 255", 1, 255),
    "turn_deg": ("Turn since the start, °", 1, 0.5),
    "disparity_offset": ("Disparity correction, px", 1, 0.5),
    "misalignment": ("Vertical misalignment, px", 1, 0.5),
    "disagreement": ("Distance from other sensors' people, m", 1, 0.3),
}
_MOST_NAMED = 12


@dataclass(frozen=True)
class HealthSection:
    sensors: Mapping[str, HealthRecord]
    plot: bytes | None


def health_section(sensors: Mapping[str, HealthRecord], origin: float) -> HealthSection | None:
    """`origin` is the time that is shown as 0, s."""
    names = [name for name in _SERIES if any(one.series.get(name) for one in sensors.values())]
    if not names:
        return HealthSection(sensors, None) if sensors else None
    figure, axes = panels(len(names), 3, 2.1)
    lines = {}
    for name, panel in zip(names, axes, strict=True):
        (title, factor, span), ends = _SERIES[name], [0.0]
        for index, (sensor, record) in enumerate(sensors.items()):
            if points := record.series.get(name):
                times, values = (np.array(points) * [1, factor] - [origin, 0]).T
                colour, dashes = colormaps["tab10"](index % 10), ("-", "--", ":")[index // 10 % 3]
                (lines[sensor],) = panel.plot(
                    times, values, lw=1.3, marker="." * (len(times) < 20), color=colour, ls=dashes
                )
                ends += [values.min(), values.max()]
        spare = 0.06 * max(span, np.ptp(ends))
        panel.set_ylim(min(ends) - spare, max(*ends, min(ends) + span) + spare)
        panel.set_title(title, size=10)
        panel.set_xlabel("Time, s")
        panel.sharex(axes[0])
    if 1 < len(lines) <= _MOST_NAMED:
        labels = [f" {plain(name)}" for name in lines]  # Matplotlib hides a label that starts with _.
        figure.legend(list(lines.values()), labels, loc="outside lower center", ncols=6, frameon=False)
    return HealthSection(sensors, png(figure))
