"""A study file: a grid of settings × seeds."""

import json
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from eval.experiments.jobs import Job, Observation, true_model, true_parameters
from eval.experiments.queue_runs import QUEUE_MEASURES, check_has_flows
from eval.experiments.running import MAX_RUNS
from sim.common.errors import InputError, KeyPath, no_such
from sim.common.plugins import is_plugin
from sim.common.settings import Settings
from sim.common.version import plugin_version
from sim.formats.yaml_files import Document, read_yaml
from sim.scenario.loading import BUNDLED, find_scenario, folder_name_of, load_scenario
from sim.scenario.schema import Scenario
from tracker.estimation.fitting import all_methods_for
from tracker.settings import TrackerSettings, tracker_settings
from tracker.settings.retired import RETIRED
from tracker.tracking import check_tracker

log = logging.getLogger("crowdtwin")

_TAKEN_NAMES = ("seed", "error", "warnings", "measure", "runs", "failed", "mean", "low", "high", "pooled")
_VARIED = "\0"  # The axis of `vary`, which becomes two columns.


class Study(Settings):
    title: str = Field("", description="The report's title.")
    scenario: str = Field(description="A file, found from the study's own folder, or a bundled scenario.")
    seeds: int | tuple[int, ...] = Field(5, description="A list, or how many to take from `first_seed` on.")
    first_seed: int = Field(100, ge=0, description="Where a number of seeds starts.")
    set: dict[str, Any] = Field({}, description="Settings for every run.")
    grid: dict[str, list[Any] | dict[str, dict[str, Any]]] = Field(
        {}, description="Axes: a setting with a list of values, or any name with named groups of settings."
    )
    vary: dict[str, list[float]] = Field(
        {}, description="Settings that are changed one at a time, each with a list of numbers and a plot."
    )
    measures: tuple[str, ...] = Field((), description="Which to print and plot. The tables hold all.")


class _Observing(Settings):
    """The settings of a run that are neither the scenario's nor the tracker's."""

    sensor: str | None = None
    stitch: Literal["default", "published", "greedy"] | None = None
    fit: str | None = None
    noise: float = Field(0.0, ge=0, lt=1)
    camera: bool = False
    online: bool = False


@dataclass(frozen=True)
class Plan:
    name: str
    study: Study
    cells: list[dict[str, Any]]  # Each job's place on every axis.
    jobs: list[Job]

    @property
    def axes(self) -> list[str]:
        return list(self.cells[0])


def load_study(
    name: str | Path,
    *,
    seeds: int | None = None,
    overrides: tuple[str, ...] = (),
    scenario: str | Path | None = None,
    seed: int | None = None,
) -> Plan:
    """Every cell is checked here, before any is run. `scenario` takes the place of the study's own."""
    path = _find(str(name))
    document = read_yaml(path)
    if seeds is not None:
        document = Document({"seeds": seeds}, {("seeds",): "--seeds"}).over(document)
    if seed is not None:
        document = Document({"first_seed": seed}, {("first_seed",): "--seed"}).over(document)
    study = document.validated(Study)
    if seed is not None and not isinstance(study.seeds, int):
        raise InputError("--seed: this study lists its seeds. Add --seeds with a count, or change its list.")
    axes = {axis: _levels(document, axis, levels) for axis, levels in study.grid.items()}
    if study.vary:
        if {"setting", "value"} & set(axes) or not all(study.vary.values()):
            raise document.error(
                ("vary",), "needs numbers for each setting, and no axis named setting or value."
            )
        varied = {
            (key, value): {key: _whole(value)} for key, values in study.vary.items() for value in values
        }
        axes = {_VARIED: varied} | axes
    numbers = (
        range(study.first_seed, study.first_seed + study.seeds)
        if isinstance(study.seeds, int)
        else study.seeds
    )
    if (
        count := math.prod(map(len, axes.values()))
        * (study.seeds if isinstance(study.seeds, int) else len(numbers))
    ) > MAX_RUNS:
        raise document.error(
            ("grid",), f"makes {count:,} runs, over the limit of {MAX_RUNS:,}. Split the study."
        )
    if not numbers or min(numbers) < 0 or len(set(numbers)) < len(numbers):
        raise document.error(("seeds",), "give a count of 1 or more, or a list of different seeds from 0 up.")
    try:
        scenario_file = scenario or find_scenario(study.scenario, path.parent, unless=path.resolve())
    except InputError as error:
        raise document.error(("scenario",), str(error)) from None
    scenarios = cache(lambda changes: load_scenario(scenario_file, overrides=(*changes, *overrides)))
    cells, jobs, named = [], [], set[str]()
    for levels in product(*(axis.items() for axis in axes.values())):
        settings = _flat(study.set) | {key: value for _, own in levels for key, value in own.items()}
        named |= {key.removeprefix("tracker.") for key in settings if key.startswith("tracker.")}
        try:
            own = scenarios(_assignments(settings, "scenario."))
            observation = _observation(settings, own, study.measures)
        except InputError as error:
            raise document.error(_blamed(document, str(error)), str(error).replace("--set ", "")) from None
        cell = {axis: label for axis, (label, _) in zip(axes, levels, strict=True)}
        cells += [dict(zip(("setting", "value"), cell.pop(_VARIED, ()), strict=False)) | cell] * len(numbers)
        jobs += [Job(own.model_copy(update={"seed": seed}), observation) for seed in numbers]
    for key in sorted(named & set(RETIRED)):
        log.warning("%s: tracker.%s is gone, and changes nothing. %s", path, key, RETIRED[key])
    return Plan(folder_name_of(path), study, cells, jobs)


def with_own_code(plan: Plan, trackers: Sequence[str], motions: Sequence[str]) -> Plan:
    """Every run that tracks is made again with each of these, along a further axis."""
    if not (trackers or motions):
        return plan
    if "entry" in plan.axes or not all(job.observation.tracker for job in plan.jobs):
        raise InputError(
            "--tracker and --motion need a study whose runs all track, with no axis named entry."
        )
    entries: dict[str, tuple[str | None, str | None]] = {"crowdtwin": (None, None)} | {
        name: (name, None) for name in trackers
    }
    cells, jobs = [], []
    for entry, (plugin, motion) in (entries | {name: (None, name) for name in motions}).items():
        version = plugin_version(plugin, motion)
        for cell, job in zip(plan.cells, plan.jobs, strict=True):
            settings = job.observation.tracker
            assert settings
            settings = (
                settings.model_copy(update={"motion": motion, "motion_parameters": {}})
                if motion
                else settings
            )
            check_tracker(settings, plugin, 0)
            changes = {"tracker": settings, "plugin": plugin, "plugin_version": version}
            cells.append(cell | {"entry": entry})
            jobs.append(replace(job, observation=job.observation.model_copy(update=changes)))
    return replace(plan, cells=cells, jobs=jobs)


def _whole(number: float) -> float:
    return int(number) if number.is_integer() else number


def _find(name: str) -> Path:
    for path in (Path(name), BUNDLED / "studies" / f"{name}.yaml", BUNDLED / "studies" / Path(name).name):
        if path.is_file():
            return path
    bundled = sorted(["suite", *(path.stem for path in (BUNDLED / "studies").glob("*.yaml"))])
    raise InputError(no_such("study file or bundled study", name, bundled))


def _levels(
    document: Document, axis: str, levels: list[Any] | dict[str, dict[str, Any]]
) -> dict[Any, dict[str, Any]]:
    if axis in _TAKEN_NAMES:
        raise document.error(("grid", axis), "the tables have a column of this name. Choose another.")
    if isinstance(levels, dict):
        named = {name: _flat(settings) for name, settings in levels.items()}
    else:
        named = {_label(value): {axis: value} for value in levels}
    if not levels or len(named) < len(levels):
        raise document.error(("grid", axis), "needs one or more values, all different.")
    return named


def _label(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else json.dumps(value, default=str).replace('"', "")


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    """`tracker: {particles: 50}` means the same as `tracker.particles: 50`."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, dict) and value:
            flat |= _flat({f"{key}.{inner}": own for inner, own in value.items()})
        else:
            flat[key] = value
    return flat


def _assignments(settings: dict[str, Any], prefix: str) -> tuple[str, ...]:
    own = {key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)}
    return tuple(f"{key}={json.dumps(value, default=str, ensure_ascii=False)}" for key, value in own.items())


def _observation(settings: dict[str, Any], scenario: Scenario, measures: Sequence[str]) -> Observation:
    if "scenario.seed" in settings:
        raise InputError("seed: each run has its own. Use `seeds` and `first_seed`.")
    others = {key: value for key, value in settings.items() if not key.startswith(("scenario.", "tracker."))}
    if unknown := [key for key in others if key not in _Observing.model_fields]:
        raise InputError(
            f'no setting "{unknown[0]}". Start it with scenario. or tracker., '
            "or use fit, noise, camera, online, stitch or sensor."
        )
    observing = Document(others, {(): "settings"}).validated(_Observing)
    tuning = dict(settings)
    preset, changes = str(tuning.pop("tracker.preset", "default")), _assignments(tuning, "tracker.")
    tracker = None
    of_queues = [name in {one.key for one in QUEUE_MEASURES} for name in measures]
    # A study with no sensor, or with no measure that needs one, is of the crowd alone.
    is_of_crowd = not (observing.fit or observing.sensor) and (
        all(of_queues) if measures else not scenario.sensors
    )
    if has_queues := is_of_crowd or any(of_queues):
        check_has_flows(scenario)
    if (
        observing.camera
        or observing.stitch
        or not (observing.fit or is_of_crowd)
        or changes
        or "tracker.preset" in settings
    ):
        current = [change for change in changes if change.partition("=")[0] not in RETIRED]
        tracker = _checked(tracker_settings(preset, overrides=current))
        scenario.require_sensor(observing.sensor)
        if observing.noise:
            raise InputError("noise: is added to the true paths, so it does not go with the camera.")
    if observing.fit:
        true_parameters(scenario)
        if observing.fit not in (methods := all_methods_for(true_model(scenario))):
            raise InputError(f"fit: {no_such('method for this model', observing.fit, methods)}")
    fits = (observing.fit,) if observing.fit else ()
    return Observation(
        tracker=tracker,
        sensor=observing.sensor,
        stitch=observing.stitch,
        noise=observing.noise,
        fits=fits,
        online=observing.online,
        has_queues=has_queues,
    )


def _checked(settings: TrackerSettings) -> TrackerSettings:
    for name in (settings.motion, *settings.likelihoods, *(settings.extraction.likelihoods or ())):
        if is_plugin(name):
            raise InputError(f"{name}: a study may not name code to run. Use the Python API for plug-ins.")
    check_tracker(settings, None, 0)
    return settings


def _blamed(document: Document, message: str) -> KeyPath:
    """The setting of the study that a message is about, as near as its wording tells."""
    paths = [
        path
        for path in document.sources
        if path[:1] in (("set",), ("grid",), ("vary",)) and isinstance(path[-1], str)
    ]
    named = [
        path for path in paths[1:] if str(path[-1]).split(".")[-1] in message.split(":")[0] + message[:40]
    ]
    return named[-1] if named else ()
