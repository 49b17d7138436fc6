"""Every flow figure of one set of paths, and the same beside the truth's."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eval.flows.counting import accuracy_of, line_errors
from eval.flows.entrances import with_entrances
from eval.flows.grids import measured_floor, speed_map
from eval.flows.journeys import UNKNOWN, WAITING, gate_use, journeys_of, origin_destination
from eval.flows.lines import DIRECTIONS, counts_over_time, crossings, lines_of
from eval.flows.paths import STEP, Paths
from eval.flows.queues import Queues, Waits
from eval.flows.service import Service
from sim.common.errors import InputError
from sim.formats.trajectories.table import Trajectories
from sim.world.site import Site

TRUE = "_true"
_COUNTS = {"origin_destination": ["people"], "gate_use": ["people"], "line_counts": DIRECTIONS}
_UNPAIRED = ("journeys", "crossings")  # Their ids are the tracker's own.
_INTERVALS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 900, 3600)  # s
_BARS = 30
_MOST_INTERVALS = 100_000


@dataclass(frozen=True)
class Analysis:
    """With truth, each figure has a `…_true` and an `…_error` beside it, in the tables too."""

    site: Site
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Any]
    has_truth: bool


def analyse(
    tracks: Trajectories,
    site: Site,
    truth: Trajectories | None = None,
    interval: float | None = None,
    waits: Waits | None = None,
) -> Analysis:
    """`interval` is that of the line counts, s. `waits` are as from `TruthFiles.read_waits`."""
    times = (tracks if truth is None else truth).table["time"]
    span = (times.min(), times.max()) if len(times) else (0.0, 0.0)
    if measured_floor(site).area == 0:
        raise InputError("The site has no free floor in its tracking area. Check --site.")
    if interval is not None and not max(STEP, (span[1] - span[0]) / _MOST_INTERVALS) <= interval < np.inf:
        raise InputError(f"--interval: {interval:g} is out of range. Give more seconds.")
    interval = interval or next(
        (one for one in _INTERVALS if span[1] - span[0] <= _BARS * one), _INTERVALS[-1]
    )
    paths, true_paths = Paths.of(tracks, site, span), truth and Paths.of(truth, site, span)
    site = with_entrances(site, true_paths or paths)
    tables, figures = _measured(paths, site, interval, waits)
    if true_paths:
        true_tables, true_figures = _measured(true_paths, site, interval)
        for name, true in true_figures.items():
            numeric = isinstance(true, int | float) and isinstance(figures[name], int | float)
            figures |= {name + TRUE: true} | ({f"{name}_error": figures[name] - true} if numeric else {})
        tables |= {
            name: _beside(own, true_tables[name], _COUNTS.get(name, []))
            for name, own in tables.items()
            if name not in _UNPAIRED
        }
        tables["line_errors"] = line_errors(
            tables["crossings"], true_tables["crossings"], tables["line_counts"]
        )
        overall = accuracy_of(tables["line_errors"].sum())
        figures |= {f"counting_{name}": overall[name] for name in ("bias", "bias_low", "bias_high")}
        figures |= _table_errors(tables)
    return Analysis(site, tables, figures, true_paths is not None)


def _measured(
    paths: Paths, site: Site, interval: float, waits: Waits | None = None
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    from eval.flows.density import density_over_time, fundamental_diagram  # PedPy takes a second to import.

    journeys, lines = journeys_of(paths, site), lines_of(site)
    if waits:
        journeys["waited"] = waits[0].reindex(journeys.index, fill_value=0.0).to_numpy()
        journeys["travel_time"] += journeys["waited"]
    crossed, service, queues = crossings(paths, lines), Service.of(paths, site), Queues.of(paths, site, waits)
    journeys["wait"] = queues.waits
    tables = {
        "journeys": journeys,
        "origin_destination": origin_destination(journeys),
        "gate_use": gate_use(journeys),
        "crossings": crossed.set_index("line"),
        "line_counts": counts_over_time(crossed, lines, paths, interval),
        "speed_map": speed_map(paths, site),
        "density": density_over_time(paths, site, service),
        "fundamental_diagram": fundamental_diagram(paths, site),
        "queue": queues.lengths,
        "service_map": service.by_cell(),
        "service_levels": service.by_level(),
    }
    figures = _figures(tables, paths, site, service.figures() | queues.figures)
    if waits:
        figures["waiting_outside"] = len(waits[1])
        figures["unfinished_journeys"] += len(waits[1])
    return tables, figures


def _figures(
    tables: dict[str, pd.DataFrame], paths: Paths, site: Site, others: dict[str, Any]
) -> dict[str, Any]:
    journeys, density = tables["journeys"], tables["density"]
    ends = journeys[["origin", "destination"]]
    known = journeys[ends.isin(list(site.entrances())).all(axis=1)]
    area = 1 / density["density"].mean() if density["people"].any() else np.nan
    figures = {
        "people": len(journeys),
        "journeys": len(known),
        "unfinished_journeys": int(ends.isin([UNKNOWN, WAITING]).any(axis=1).sum()),
        "mean_travel_time": known["travel_time"].mean(),
        "mean_speed": paths.rows["speed"].mean(),
        "crossings": len(tables["crossings"]),
        "mean_density": density["density"].mean(),
        "peak_density": density["density"].max(),
        "area_a_person": area,
    } | others
    return {
        name: value if isinstance(value, int | str) else None if np.isnan(value) else float(value)
        for name, value in figures.items()
    }


def _beside(own: pd.DataFrame, true: pd.DataFrame, counts: list[str]) -> pd.DataFrame:
    both = own.join(true.add_suffix(TRUE), how="outer")
    for name in counts:
        both[[name, name + TRUE]] = both[[name, name + TRUE]].fillna(0).astype(int)
    for name in own.select_dtypes("number").columns.drop("samples", errors="ignore"):
        both[f"{name}_error"] = both[name] - both[name + TRUE]
    return both


def _table_errors(tables: dict[str, pd.DataFrame]) -> dict[str, float | None]:
    def share(errors: pd.Series, total: pd.Series) -> float | None:
        return float(errors.sum() / total.sum()) if total.sum() else None

    def miscounted(name: str) -> float | None:
        table, columns = tables[name], _COUNTS[name]
        return share(
            table[[f"{one}_error" for one in columns]].abs().sum(),
            table[[one + TRUE for one in columns]].sum(),
        )

    speeds, service = (
        tables["speed_map"].dropna(subset="speed_error"),
        tables["service_map"].dropna(subset="level_true"),
    )
    return {
        "origin_destination_error": miscounted("origin_destination"),
        "gate_use_error": miscounted("gate_use"),
        "line_counts_error": miscounted("line_counts"),
        "speed_map_error": share(
            speeds["speed_error"].abs() * speeds["samples_true"], speeds["samples_true"]
        ),
        "service_map_error": float((service["level"] != service["level_true"]).mean())
        if len(service)
        else None,
    }
