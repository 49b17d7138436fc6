"""The `twin` command: known parameters, recovered from ever worse observations of the same crowds."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from eval.experiments.jobs import Job, Observation, true_parameters, unknown_model
from eval.experiments.recovery import (
    by_best_method,
    choices_of,
    estimates_of,
    figures_of,
    overview,
    recovery_of,
)
from eval.experiments.running import MAX_RUNS, run_jobs
from eval.experiments.truths import ranges_of, with_drawn_truth
from eval.summary import Table
from sim.common.errors import InputError, no_such
from sim.conditions.settings import Conditions
from sim.dynamics.catalogue import MODELS
from sim.formats.output import whole_folder, write_text
from sim.formats.run_folder import REPORT, default_folder
from sim.formats.tables import write_csv
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario
from tracker.estimation.fitting import check_comparable, methods_for
from tracker.settings import TrackerSettings
from tracker.tracking import check_tracker

NOISE_LEVELS = (0.02, 0.05)  # m
_HABITS = "groups and stops"


@dataclass(frozen=True)
class Twin:
    """The result of `twin`. In its tables, the column `rung` names the observation level.

    Attributes:
        folder: The folder that was written.
        estimates: One row for each observation level, method, seed and parameter.
        recovery: Bias, RMSE and coverage, for each parameter, observation level and method.
        summary: What twin.json holds.
    """

    folder: Path
    estimates: pd.DataFrame
    recovery: pd.DataFrame
    summary: dict[str, Any]

    def headlines(self) -> list[tuple[str, str, str]]:
        """List each observation level's coverage, and how often the true model was chosen.

        Returns:
            A label, a value and its meaning for each.
        """
        found, lines = by_best_method(self.estimates).dropna(subset=["estimate", "truth"]), []
        for (rung, method), own in found.groupby(["rung", "method"], sort=False):
            covered = ((own["low"] <= own["truth"]) & (own["truth"] <= own["high"])).mean()
            meaning = f"of {len(own):,} intervals contain the truth (method: {method}). The aim is 95%"
            lines.append((f"Coverage, {rung}", f"{covered:.0%}", meaning))
        for one in self.summary["model_choice"]:
            counts = ", ".join(f"{name} in {count}" for name, count in one["chosen"].items())
            lines.append((f"True model chosen, {one['rung']}", f"{one['true_model_chosen']:.0%}", counts))
        if failed := self.summary["failed"]:
            lines.append(("Failed runs", str(len(failed)), failed[0]["error"]))
        if warned := self.summary["warnings"]:
            lines.append(
                ("Runs with warnings", str(len(warned)), "They stand in twin.json and in the report")
            )
        return lines

    def overview(self) -> Table:
        """Format each parameter's bias and coverage, by the method that suits each observation level.

        Returns:
            The table's title, header and rows, as text.
        """
        return overview(self.recovery, len(self.summary["seeds"]))

    def table(self) -> Table:
        """Format the recovery by every method.

        Returns:
            The table's title, header and rows, as text.
        """
        rows, forms = [], {"truth": "{:.4g}", "bias": "{:+.3g}", "rmse": "{:.3g}", "coverage": "{:.0%}"}
        for row in self.recovery.to_dict("records"):
            truth, *figures = (
                "–" if pd.isna(row[name]) else form.format(row[name]) for name, form in forms.items()
            )
            identified = f"{row['identified']} of {len(self.summary['seeds'])}"
            rows.append([row["parameter"], truth, row["rung"], row["method"], *figures, identified])
        header = ["Parameter", "Truth", "Observation", "Method", "Bias", "RMSE", "Coverage", "Identified"]
        return Table("Recovery", header, rows)


def twin(
    scenario: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    seeds: int = 4,
    noise: Sequence[float] = NOISE_LEVELS,
    render: bool = True,
    vary: Sequence[str] = (),
    model: str | None = None,
    compare: Sequence[str] = (),
    settings: TrackerSettings | None = None,
    sensor: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Twin:
    """Run a twin experiment: fit a scenario's motion model to exact paths, noisy paths and tracks.

    The estimators are given the site and the model's form, but never its values. Unless the scenario says
    otherwise, people decide at their own times, and the camera has typical faults.

    Args:
        scenario: A scenario, its YAML file, or the name of a bundled one such as "gate".
        output: The folder to write. By default, `runs/<scenario>-twin`.
        seeds: The number of crowds. Their seeds count up from the scenario's.
        noise: The levels of position noise to add, m.
        render: Whether to film and track the crowds too.
        vary: Ranges from which the truth is drawn for each seed, such as "50%", "beta_*=20%" or
            "beta_dir=-0.04:-0.01".
        model: A model to fit in place of the true one.
        compare: Rival models. Each run chooses among these and the true model by held-out loss.
        settings: The tracker's settings. By default, the preset `default`.
        sensor: The names of the sensors to use, separated by commas. By default, all of them.
        workers: The number of local worker processes. By default, one per core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        Every estimate, and each parameter's bias and coverage.
    """
    from eval.reporting.experiment_pages import write_twin_page

    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    scenario, ranges = _with_own_clocks(scenario), ranges_of(scenario, vary)
    rungs, name_of_truth = (
        _observations(scenario, noise, model, compare),
        scenario.crowd.distinct_dynamics()[0].model,
    )
    if render and (scenario.sensors or sensor):
        scenario.require_sensor(sensor)
        check_tracker(settings := settings or TrackerSettings(), None, scenario.seed)
        if "positions" in rungs and "conditions" not in scenario.model_fields_set:
            rungs[_HABITS] = rungs["positions"]
        rungs["camera"] = Observation(
            tracker=settings,
            sensor=sensor,
            stitch=scenario.stitch or "default",
            fits=methods_for(unknown_model(scenario, model)),
            model=model,
            compare=list(rungs.values())[-1].compare,
        )
    if not 1 <= seeds <= MAX_RUNS // len(rungs):
        raise InputError(f"--seeds: {seeds} is out of range. Give 1 to {MAX_RUNS // len(rungs):,}.")
    numbers, name = list(range(scenario.seed, scenario.seed + seeds)), f"{scenario.name}-twin"
    positions = [(rung, seed) for rung in rungs for seed in numbers]
    crowds = {seed: with_drawn_truth(scenario.model_copy(update={"seed": seed}), ranges) for seed in numbers}
    jobs = [Job(_at_level(crowds[seed], rung), rungs[rung]) for rung, seed in positions]
    folder = default_folder(name) if output is None else Path(output)
    results = run_jobs(
        jobs, folder, name, workers=workers, scheduler=scheduler, force=force, progress=progress
    )[0]
    outcomes = dict(zip(positions, results, strict=True))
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
    truths = {seed: true_parameters(crowd) for seed, crowd in crowds.items()}
    estimates = estimates_of(outcomes, truths, is_true_model=model in (None, name_of_truth))
    recovery = recovery_of(estimates).round(9)
    summary: dict[str, Any] = {
        "scenario": scenario.name,
        "model": name_of_truth,
        "fitted_model": model or name_of_truth,
        "seeds": numbers,
        "truth": true_parameters(scenario),
        "ranges": {name: list(ends) for name, ends in ranges.items()},
        "model_choice": choices_of(outcomes, name_of_truth),
        "rungs": figures_of(outcomes),
        "recovery": json.loads(recovery.to_json(orient="records")),
        "failed": failed,
        "warnings": [
            {"rung": rung, "seed": seed, "warnings": " ".join(one["warnings"])}
            for (rung, seed), one in outcomes.items()
            if one.get("warnings")
        ],
    }
    warned = [list(map(str, one.values())) for one in summary["warnings"]]
    done = Twin(folder, estimates, recovery, summary)
    with whole_folder(folder, force=True, seal=REPORT, outdated=r"plot\.png") as fresh:
        write_csv(estimates, fresh / "estimates.csv")
        write_csv(recovery, fresh / "recovery.csv")
        write_text(fresh / "twin.json", json.dumps(summary, indent=2) + "\n")
        write_twin_page(
            fresh / REPORT,
            summary,
            done.headlines(),
            [
                done.overview(),
                done.table(),
                *[Table("Runs with warnings", ["Observation", "Seed", "Warnings"], warned)] * bool(warned),
            ],
            estimates,
            by_best_method(estimates),
        )
    return done


def _with_own_clocks(scenario: Scenario) -> Scenario:
    if "own_clocks" in scenario.crowd.model_fields_set:
        return scenario
    return scenario.model_copy(update={"crowd": scenario.crowd.model_copy(update={"own_clocks": True})})


def _at_level(scenario: Scenario, level: str) -> Scenario:
    """The camera gets typical faults but not typical habits, so that each cause of bias shows by itself."""
    if "conditions" in scenario.model_fields_set or level not in ("camera", _HABITS):
        return scenario
    typical = Conditions(preset="typical")
    habits = {name: getattr(typical, name) for name in ("grouped", "children", "stopping", "turning_back")}
    own = Conditions(**habits) if level == _HABITS else typical.model_copy(update=dict.fromkeys(habits, 0.0))
    return scenario.model_copy(update={"conditions": own})


def _observations(
    scenario: Scenario, noise: Sequence[float], model: str | None, compare: Sequence[str]
) -> dict[str, Observation]:
    """The observation levels that need no camera."""
    for option, name in [
        *[("--model", model)] * (model is not None),
        *(("--compare", one) for one in compare),
    ]:
        if name not in MODELS:
            raise InputError(f"{option}: {no_such('motion model', str(name), MODELS)}")
    rivals = tuple(dict.fromkeys([scenario.crowd.distinct_dynamics()[0].model, *compare])) if compare else ()
    if len(rivals) == 1:
        raise InputError("--compare: name a model other than the true one.")
    check_comparable([unknown_model(scenario, name) for name in rivals])
    methods = methods_for(unknown_model(scenario, model))
    bare = Observation(is_bare=True, fits=methods, model=model, compare=rivals)
    rungs = {"exact": Observation(fits=("exact",), model=model)}
    if "corrected" in methods:  # The floor field's fit reads nothing but positions anyway.
        rungs["positions"] = bare
    for level in sorted(set(noise) - {0}):
        if not 0 < level < 1:
            raise InputError(f"--noise: {level:g} is out of range. Give a standard deviation under 1 m.")
        rungs[f"noise {level:g} m"] = bare.model_copy(update={"noise": level})
    return rungs
