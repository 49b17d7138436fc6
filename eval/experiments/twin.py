"""The `twin` command: known parameters, recovered from ever worse observations of the same crowds."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eval.experiments.jobs import FIT_FIGURES, Job, Observation, Result, true_model, true_parameters
from eval.experiments.running import MAX_RUNS, run_jobs
from eval.metrics.intervals import mean_and_interval
from eval.summary import Table
from sim.common.errors import InputError
from sim.formats.output import whole_folder, write_text
from sim.formats.run_folder import REPORT, default_folder
from sim.formats.tables import write_csv
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario
from tracker.estimation.fitting import methods_for
from tracker.settings import TrackerSettings
from tracker.tracking import check_tracker

NOISE_LEVELS = (0.02, 0.05)  # m
_ESTIMATE = ["rung", "method", "seed", "parameter", "truth", "estimate", "se", "low", "high", "identified"]
_RECOVERY = [
    "parameter",
    "truth",
    "rung",
    "method",
    "runs",
    "identified",
    "mean",
    "bias",
    "bias_low",
    "bias_high",
    "rmse",
    "mean_absolute_error",
    "coverage",
]


@dataclass(frozen=True)
class Twin:
    folder: Path
    estimates: pd.DataFrame  # One row for each rung, method, seed and parameter.
    recovery: pd.DataFrame  # One row for each parameter, rung and method.
    summary: dict[str, Any]  # What twin.json holds.

    def table(self) -> Table:
        rows = []
        for row in self.recovery.itertuples():
            figures = (
                [f"{row.bias:+.3g}", f"{row.rmse:.3g}", f"{row.coverage:.0%}"] if row.runs else ["–"] * 3
            )
            identified = f"{row.identified} of {len(self.summary['seeds'])}"
            rows.append([row.parameter, f"{row.truth:.4g}", row.rung, row.method, *figures, identified])
        return Table(
            "Recovery",
            ["Parameter", "Truth", "Rung", "Method", "Bias", "RMSE", "Coverage", "Identified"],
            rows,
        )


def twin(
    scenario: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    seeds: int = 4,
    noise: Sequence[float] = NOISE_LEVELS,
    render: bool = True,
    settings: TrackerSettings | None = None,
    sensor: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Twin:
    """Fit the scenario's own model to exact paths, noisy paths, tracks and stitched tracks.

    The `seeds` count up from the scenario's, and the folder is `runs/<scenario>-twin` by default. The
    estimators are told the site and the model's form, never its values.
    """
    from eval.reporting.experiment_pages import write_twin_page

    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    truth, rungs = (
        true_parameters(scenario),
        _ladder(scenario, noise, render, settings or TrackerSettings(), sensor),
    )
    if not 1 <= seeds <= MAX_RUNS // len(rungs):
        raise InputError(f"--seeds: {seeds} is out of range. Give 1 to {MAX_RUNS // len(rungs):,}.")
    numbers, name = list(range(scenario.seed, scenario.seed + seeds)), f"{scenario.name}-twin"
    places = [(rung, seed) for rung in rungs for seed in numbers]
    jobs = [Job(scenario.model_copy(update={"seed": seed}), rungs[rung]) for rung, seed in places]
    folder = default_folder(name) if output is None else Path(output)
    results = run_jobs(
        jobs, folder, name, workers=workers, scheduler=scheduler, force=force, progress=progress
    )[0]
    outcomes = dict(zip(places, results, strict=True))
    outcomes |= {
        ("stitched", seed): one["stitched"] for (_, seed), one in outcomes.items() if "stitched" in one
    }
    failed = [
        {"rung": rung, "seed": seed, "error": one["error"]}
        for (rung, seed), one in outcomes.items()
        if "error" in one
    ]
    if len(failed) == len(jobs):
        raise InputError(f"{scenario.name}: every run failed. The first: {failed[0]['error']}")
    estimates = _estimates(outcomes, truth)
    recovery = _recovery(estimates).round(9)
    summary = {
        "scenario": scenario.name,
        "model": scenario.crowd.distinct_dynamics()[0].model,
        "seeds": numbers,
        "truth": truth,
        "rungs": _figures(outcomes),
        "recovery": json.loads(recovery.to_json(orient="records")),
        "failed": failed,
    }
    done = Twin(folder, estimates, recovery, summary)
    with whole_folder(folder, force=True, seal=REPORT, outdated=r"plot\.png") as fresh:
        write_csv(estimates, fresh / "estimates.csv")
        write_csv(recovery, fresh / "recovery.csv")
        write_text(fresh / "twin.json", json.dumps(summary, indent=2) + "\n")
        write_twin_page(fresh / REPORT, summary, done.table(), estimates)
    return done


def _ladder(
    scenario: Scenario, noise: Sequence[float], render: bool, settings: TrackerSettings, sensor: str | None
) -> dict[str, Observation]:
    methods, rungs = methods_for(true_model(scenario)), {"exact": Observation(fits=("exact",))}
    for level in sorted(set(noise) - {0}):
        if not 0 < level < 1:
            raise InputError(f"--noise: {level:g} is out of range. Give a standard deviation under 1 m.")
        rungs[f"noise {level:g} m"] = Observation(noise=level, fits=methods)
    if render and (scenario.sensors or sensor):
        scenario.require_sensor(sensor)
        check_tracker(settings, None, scenario.seed)
        rungs["camera"] = Observation(
            tracker=settings, sensor=sensor, stitch=scenario.stitch or "default", fits=methods
        )
    return rungs


def _estimates(outcomes: dict[tuple[str, int], Result], truth: dict[str, float]) -> pd.DataFrame:
    rows = [
        (
            rung,
            method,
            seed,
            name,
            truth[name],
            one["estimate"],
            one["se"],
            *(one["interval"] or (None, None)),
            one["identified"],
        )
        for (rung, seed), result in outcomes.items()
        for method, fit in result.get("fits", {}).items()
        for name, one in fit["parameters"].items()
        if name in truth
    ]
    return pd.DataFrame(rows, columns=_ESTIMATE).astype(
        dict.fromkeys(["estimate", "se", "low", "high"], float)
    )


def _recovery(estimates: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for parameter, of_parameter in estimates.groupby("parameter", sort=False):
        for (rung, method), runs in of_parameter.groupby(["rung", "method"], sort=False):
            found, truth = runs.dropna(subset="estimate"), runs["truth"].iloc[0]
            error, covered = found["estimate"] - truth, (found["low"] <= truth) & (truth <= found["high"])
            counts = len(found), int(runs["identified"].sum())
            spread = np.sqrt((error**2).mean()), error.abs().mean(), covered.mean()
            rows.append(
                (
                    parameter,
                    truth,
                    rung,
                    method,
                    *counts,
                    found["estimate"].mean(),
                    *mean_and_interval(error),
                    *spread,
                )
            )
    return pd.DataFrame(rows, columns=_RECOVERY)


def _figures(outcomes: dict[tuple[str, int], Result]) -> list[dict[str, Any]]:
    """For each rung and method, the means over seeds of what its fits say beside the parameters."""
    fits: dict[tuple[str, str], list[Result]] = {}
    for (rung, _), result in outcomes.items():
        for method, fit in result.get("fits", {}).items():
            fits.setdefault((rung, method), []).append(fit)
    return [
        {"rung": rung, "method": method}
        | {name: float(np.mean([fit[name] for fit in own])) for name in FIT_FIGURES if name in own[0]}
        for (rung, method), own in fits.items()
    ]
