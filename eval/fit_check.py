"""`fit --check`: a fitted model against the data, with no truth."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import ks_2samp

from eval.reporting.drawing import panels, png
from eval.summary import Table
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.output import check_free, saving, whole_file
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.world.site import Site
from sim.world.walls import Walls
from tracker.estimation.resimulation import observed_and_simulated
from tracker.estimation.result import Fit

_LABELS = {
    "speed": "Speed, m/s",
    "turn": "Turn in one step, °",
    "headway": "Time headway, s",
    "nearest_neighbour": "Distance to the nearest neighbour, m",
}
_QUANTILES = {"low": 0.1, "median": 0.5, "high": 0.9}


def check_fit(
    fit: Fit,
    source: str | Path | Trajectories,
    output: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    site: Site | None = None,
    seed: int = 0,
    force: bool = False,
) -> dict[str, Any]:
    """Simulate an observed crowd from a fitted model, and compare the two.

    Args:
        fit: The fitted model.
        source: A trajectory file, or trajectories in memory.
        output: If given, the comparison is plotted in this PNG file.
        options: The format, frame rate, unit and columns, where the file does not state them.
        site: The site, which gives the walls and the tracking area.
        seed: The random seed.
        force: Whether to replace existing output.

    Returns:
        For `speed` (m/s), `turn` (degrees), `headway` (s) and `nearest_neighbour` (m), the `observed` and
            `simulated` 10%, 50% and 90% quantiles, and their Kolmogorov-Smirnov `distance` from 0 to 1. A
            measure that the crowd does not have is None.
    """
    check_can_plot(fit.dynamics.model, output, force=force)
    paths = source if isinstance(source, Trajectories) else read_trajectories(source, options)
    values = observed_and_simulated(paths, fit, Walls(site.free_floor() if site else None), seed)
    if output is not None:
        picture = _plot(values, fit.dynamics.model)
        with saving(Path(output), force=force), whole_file(Path(output)) as partial:
            partial.write_bytes(picture)
    return {name: _agreement(*pair) for name, pair in values.items()}


def check_can_plot(model: str, output: str | Path | None, *, force: bool) -> None:
    if model == "floor-field":
        raise InputError("--check: is not for the floor field, whose fit has a re-simulation score already.")
    if output is not None:
        if Path(output).suffix.lower() != ".png":
            raise InputError(f"{output}: the plots are a PNG file. End its name in .png.")
        check_free(Path(output), force=force)


def check_table(check: dict[str, Any]) -> Table:
    form = "{median:.2f} ({low:.2f} to {high:.2f})"
    rows = [
        [
            _LABELS[name],
            form.format(**own["observed"]),
            form.format(**own["simulated"]),
            f"{own['distance']:.2f}",
        ]
        for name, own in check.items()
        if own
    ]
    header = ["Median (10% to 90%)", "Observed", "Simulated", "Kolmogorov-Smirnov distance"]
    return Table("The fitted model against the data", header, rows)


def _agreement(observed: Array, simulated: Array) -> dict[str, Any] | None:
    if not (len(observed) and len(simulated)):
        return None
    quantiles = {
        which: dict(zip(_QUANTILES, np.quantile(own, list(_QUANTILES.values())).tolist(), strict=True))
        for which, own in (("observed", observed), ("simulated", simulated))
    }
    # A choice model's turns are a few exact values, which rounding would otherwise tell apart.
    distance = ks_2samp(observed.round(2), simulated.round(2), method="asymp").statistic
    return quantiles | {"distance": float(distance)}


def _plot(values: dict[str, tuple[Array, Array]], model: str) -> bytes:
    figure, axes = panels(len(values), 2, 2.8)
    for panel, (name, (observed, simulated)) in zip(axes, values.items(), strict=True):
        panel.set(xlabel=_LABELS[name], ylabel="Share")
        if not (len(observed) and len(simulated)):
            panel.set_title("Nobody was near enough to measure this", size=9)
            continue
        reach = max(np.quantile(np.abs(own), 0.98) for own in (observed, simulated)) * 1.1 + 1e-6
        bins = np.linspace(-reach if name == "turn" else 0, reach, 42)
        shares = [np.histogram(own, bins)[0] / len(own) for own in (observed, simulated)]
        panel.stairs(shares[0], bins, fill=True, color="#c9ced8", label="Observed")
        panel.stairs(shares[1], bins, color="#1668b3", lw=1.6, label=f"Simulated from the fitted {model}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return png(figure)
