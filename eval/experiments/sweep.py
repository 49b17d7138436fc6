"""The `sweep` command."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eval.experiments.jobs import FIT_FIGURES, Job, Result, true_parameters
from eval.experiments.leaderboard import leaderboard, leaderboard_table, scene_table
from eval.experiments.running import run_jobs
from eval.experiments.study import Plan, load_study, with_own_code
from eval.experiments.suite import SUITE, suite_plan
from eval.metrics.intervals import mean_and_interval
from eval.metrics.tally import OVERALL, pooled, scores_of
from eval.summary import Table
from sim.common.errors import InputError, no_such
from sim.formats.output import whole_folder
from sim.formats.run_folder import REPORT, default_folder
from sim.formats.tables import write_csv

log = logging.getLogger("crowdtwin")

_USUALLY_SHOWN = (
    "tracking_rate",
    "idf1",
    "rmse",
    "extraction",
    "mean_wait",
    "wait_95",
    "longest_queue",
    "throughput",
)
_MOST_SHOWN, _MOST_WARNED = 8, 200


@dataclass(frozen=True)
class Sweep:
    """The result of `sweep`.

    Attributes:
        folder: The folder that was written.
        runs: One row for each run, with the axes, `seed`, `error`, the measures and `warnings`.
        summary: One row for each cell of the grid and each measure.
        reused: The number of runs that an earlier sweep had finished.
        shown: The table that the command prints.
        leaderboard: For the suite, one row for each tracker, with the best first.
    """

    folder: Path
    runs: pd.DataFrame
    summary: pd.DataFrame
    reused: int
    shown: Table
    leaderboard: pd.DataFrame | None = None

    @property
    def failed(self) -> int:
        """The number of runs that failed."""
        return int((self.runs["error"] != "").sum())


def sweep(
    study: str | Path,
    output: str | Path | None = None,
    *,
    seeds: int | None = None,
    overrides: Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    scenario: str | Path | None = None,
    trackers: Iterable[str] = (),
    motions: Iterable[str] = (),
    quick: bool = False,
    seed: int | None = None,
) -> Sweep:
    """Run a study's grid of settings and seeds, or resume a sweep that was interrupted.

    Args:
        study: A YAML file, the name of a bundled study, or "suite" for the standard suite.
        output: The folder to write. By default, `runs/<study>`.
        seeds: A number of seeds that replaces the study's.
        overrides: Changes to the scenario, each written as "a.b=value".
        workers: The number of local worker processes. By default, one per core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.
        scenario: A scenario that replaces the study's.
        trackers: Your own trackers to run as well, each as "package.module:Name".
        motions: Motion models to run as well, which may be your own.
        quick: Whether to run the suite with a third of each scene.
        seed: A first seed that replaces the study's.

    Returns:
        The scores of every run, and their means over seeds.
    """
    from eval.reporting.experiment_pages import write_sweep_page

    is_suite, changes, own = str(study) == SUITE, tuple(overrides), (tuple(trackers), tuple(motions))
    if is_suite and scenario:
        raise InputError("--scenario: the suite's scenes are fixed. Leave it out, or name another study.")
    if quick and not is_suite:
        raise InputError("--quick: only the suite has a quick form. Lower --seeds, or add --set duration=10.")
    if is_suite:
        plan = suite_plan(
            quick=quick, seeds=seeds, overrides=changes, trackers=own[0], motions=own[1], seed=seed
        )
    else:
        plan = with_own_code(
            load_study(study, seeds=seeds, overrides=changes, scenario=scenario, seed=seed), *own
        )
    folder = default_folder(plan.name) if output is None else Path(output)
    results, reused = run_jobs(
        plan.jobs, folder, plan.name, workers=workers, scheduler=scheduler, force=force, progress=progress
    )
    results = [result | result.get("stitched", {}) for result in results]
    measured = [_measures(job, result) for job, result in zip(plan.jobs, results, strict=True)]
    positions = [
        cell | {"seed": job.scenario.seed, "error": result.get("error", "")}
        for cell, job, result in zip(plan.cells, plan.jobs, results, strict=True)
    ]
    figures = pd.DataFrame(measured, dtype=float).rename(
        columns={axis: f"{axis}_measured" for axis in plan.axes}
    )
    runs = pd.concat([pd.DataFrame(positions), figures], axis=1)
    runs["warnings"] = [" ".join(result.get("warnings", ())) for result in results]
    summary, axes = _summary(plan, results, measured), plan.axes
    available = list(dict.fromkeys(summary["measure"]))
    errors = [name for name in available if name.endswith("_error")]
    wanted = (
        plan.study.measures
        or [name for name in (*_USUALLY_SHOWN, *errors) if name in available][:_MOST_SHOWN]
    )
    for name in plan.study.measures:
        if name not in available:
            log.warning("measures: %s", no_such("measure in these runs", name, available))
    measures = [name for name in wanted if name in available] or available[:_MOST_SHOWN]
    board, tables = None, [_table(summary, axes, measures)]
    if is_suite:
        tables = [leaderboard_table(board := leaderboard(runs), runs), scene_table(runs), *tables]
    if len(warned := runs[runs["warnings"] != ""]):
        log.warning(
            "%d of %d runs gave warnings. They stand in runs.csv and in the report.", len(warned), len(runs)
        )
        shown = warned.reindex(columns=[*axes, "seed", *measures[:3], "warnings"]).round(3).head(_MOST_WARNED)
        tables.append(Table("Runs with warnings", list(shown), shown.astype(str).to_numpy().tolist()))
    done = Sweep(folder, runs, summary, reused, tables[0], board)
    with whole_folder(folder, force=True, seal=REPORT, outdated=r"plot\.png|leaderboard\.csv") as fresh:
        write_csv(runs, fresh / "runs.csv")
        write_csv(summary, fresh / "summary.csv")
        if board is not None:
            write_csv(board, fresh / "leaderboard.csv")
        title, is_varied = plan.study.title or plan.name, bool(plan.study.vary)
        write_sweep_page(fresh / REPORT, title, tables, summary, runs, axes, measures, is_varied=is_varied)
    return done


def _scores(counts: list[dict[str, Any]]) -> dict[str, float]:
    total = pooled({OVERALL: {name: np.array(count)[()] for name, count in one.items()}} for one in counts)
    scores = scores_of(total) if counts else {}
    if scores.get("person_frames") == 0:  # TrackEval's 0 for an empty scene would pull every mean down.
        scores |= dict.fromkeys(("idf1", "hota", "mota", "detection_accuracy", "association_accuracy"))
    return {name: float(score) for name, score in scores.items() if score is not None}


def _measures(job: Job, result: Result) -> dict[str, float]:
    measures = _scores([result["counts"]] if "counts" in result else []) | result.get("measures", {})
    for fit in result.get("fits", {}).values():
        for name, truth in true_parameters(job.scenario).items():
            if (estimate := fit["parameters"].get(name, {}).get("estimate")) is not None:
                measures |= {f"{name}_estimate": estimate, f"{name}_error": abs(estimate - truth)}
        measures |= {name: fit[name] for name in FIT_FIGURES if name in fit}
    return measures


def _summary(plan: Plan, results: list[Result], measured: list[dict[str, float]]) -> pd.DataFrame:
    rows = []
    for cell, group in groupby(zip(plan.cells, results, measured, strict=True), key=lambda run: run[0]):
        _, outcomes, own = zip(*group, strict=True)
        failed = sum("error" in outcome for outcome in outcomes)
        together = _scores([outcome["counts"] for outcome in outcomes if "counts" in outcome])
        for name in dict.fromkeys(name for run in own for name in run) or [""]:
            values = [run[name] for run in own if name in run]
            rows.append(
                [
                    *cell.values(),
                    name,
                    len(values),
                    failed,
                    *mean_and_interval(values),
                    together.get(name, np.nan),
                ]
            )
    return pd.DataFrame(
        rows, columns=[*plan.axes, "measure", "runs", "failed", "mean", "low", "high", "pooled"]
    )


def _table(summary: pd.DataFrame, axes: list[str], measures: list[str]) -> Table:
    cells: dict[tuple[str, ...], dict[str, str]] = {}
    for row in summary.to_dict("records"):
        spread = "" if np.isnan(row["high"]) else f" ± {row['high'] - row['mean']:.2g}"
        cells.setdefault(tuple(str(row[axis]) for axis in axes), {})[row["measure"]] = (
            f"{row['mean']:.3f}{spread}"
        )
    measures = [name for name in measures if name]
    rows = [[*cell, *(own.get(name, "–") for name in measures)] for cell, own in cells.items()]
    return Table("Means over seeds, ± their 95% interval", [*axes, *measures], rows)
