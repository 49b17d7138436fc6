"""The `plan` command."""

import hashlib
import json
import logging
import math
from functools import partial
from pathlib import Path
from typing import Any

from eval.flows.lines import lines_of
from eval.planning.assessing import expected_failures, sensor_table, summary_of, worst_place
from eval.planning.choosing import Chooser
from eval.planning.crowds import Crowds, enough_crowds
from eval.planning.layouts import Designer, Layout, prediction_for
from eval.planning.options import keys_with_sensors, options_of, with_sensors
from eval.planning.prediction import shortfall_of
from eval.planning.result import Plan
from eval.planning.search import Limits
from eval.planning.trials import Trials
from sim.common.errors import InputError
from sim.conditions.settings import PRESETS
from sim.formats.output import is_taken, whole_folder, write_text
from sim.formats.run_folder import REPORT, default_folder, digest_of
from sim.formats.tables import write_csv
from sim.formats.yaml_files import plain_yaml
from sim.scenario.loading import load_scenario
from sim.scenario.plan_settings import MAX_SENSORS, PlanSettings
from sim.scenario.schema import Scenario
from tracker.settings import TrackerSettings
from tracker.tracking import check_tracker

log = logging.getLogger("crowdtwin")

_LEDGER = ".crowdtwin-plan.json"
_OUTPUTS = ("scenario.yaml", "sensors.csv", "plan.json", REPORT)
# Of the crowds that the search sees, and of those that it does not: where their seeds begin after the
# scenario's, the most of them, and the rows that are enough.
_SEARCH_SEEDS, _UNSEEN_SEEDS, _MOST_CROWDS, _ROWS = 0, 40, 10, 12_000
_LEAST_UNSEEN = 3


def plan(
    scenario: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    settings: TrackerSettings | None = None,
    search_only: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Plan:
    """Choose where to mount sensors, as a scenario's `plan` section asks.

    A surrogate model searches for layouts, the real tracker selects among the best, and fresh crowds give the
    winner's score. After an interruption, the same call reuses the finished runs.

    Args:
        scenario: A scenario, its YAML file, or the name of a bundled one such as "gate".
        output: The folder to write. By default, `runs/<scenario>-plan`.
        settings: The tracker's settings. By default, the preset `default`.
        search_only: Whether to leave out the real tracker. All scores are then predictions.
        workers: The number of local worker processes. By default, one per core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The layout and its scores.
    """
    from eval.planning.page import write_page  # Matplotlib takes a second to import.

    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    wanted, settings = _checked_plan(scenario), settings or TrackerSettings()
    check_tracker(settings, None, scenario.seed)
    options, measure = options_of(scenario, wanted), wanted.target.measure if wanted.target else "idf1"
    folder = default_folder(f"{scenario.name}-plan") if output is None else Path(output)
    key = hashlib.sha256(scenario.model_dump_json().encode()).hexdigest()
    _check_ours(folder, scenario.name, key, force)
    if progress:
        log.info("Simulating crowds.")
    crowds = Crowds.of(_crowds(scenario, _SEARCH_SEEDS, 1), scenario)
    _check_crowds(scenario, crowds, measure)
    designer = Designer(
        partial(prediction_for, scenario, crowds, measure), options, measure, scenario.seed, progress
    )
    most = Limits(MAX_SENSORS - len(scenario.sensors), by_price=options[0].device.price is not None)
    limits = Limits(
        wanted.count or most.count,
        wanted.budget or math.inf,
        most.by_price and bool(wanted.budget or wanted.target),
    )
    if not designer.can_help(limits):
        raise InputError(
            f"{scenario.name}: plan.mounts: from there, no device sees anybody in the tracking area. "
            "Check the mounts' places and heights against the walls and the devices' ranges."
        )
    if not search_only and not (folder / _LEDGER).exists():
        write_text(folder / _LEDGER, json.dumps({"plan": key, "outputs": {}}))
    trials = None if search_only else Trials(folder / "trials", settings, workers, scheduler, progress)
    chooser = Chooser(scenario, wanted, designer, crowds, trials)
    if wanted.target:
        winner = chooser.least_for(shortfall_of(measure, wanted.target.value), limits)
    else:
        chooser.score_afresh(winner := chooser.best_within(limits))
    if not (planned := with_sensors(scenario, winner.layout)).sensors:
        raise InputError(f"{scenario.name}: plan: these devices work only two or more together. Allow more.")
    if progress:
        log.info("Predicting the scores with other numbers of sensors.")
    tables = _crowds(scenario, _UNSEEN_SEEDS, _LEAST_UNSEEN)
    summary = summary_of(chooser, winner, designer.around(winner.layout, most), tables)
    unseen = Crowds.of(tables, scenario)
    failures, summary["without_one"] = expected_failures(planned, unseen, measure)
    summary["worst_place"] = worst_place(unseen.positions, failures) if len(failures) else [0.0, 0.0]
    done = Plan(folder, sensor_table(scenario, winner.layout), _plain(summary))
    with whole_folder(folder, force=True, seal=REPORT) as own:
        write_text(own / "scenario.yaml", _scenario_text(scenario, winner.layout))
        write_csv(done.sensors, own / "sensors.csv")
        write_text(own / "plan.json", done.json())
        write_page(own / REPORT, done, planned, list(scenario.sensors), unseen, failures)
        digests = {name: digest_of(own / name) for name in _OUTPUTS}
        write_text(own / _LEDGER, json.dumps({"plan": key, "outputs": digests}))
    return done


def _checked_plan(scenario: Scenario) -> PlanSettings:
    name, wanted = scenario.name, scenario.plan
    if wanted is None:
        raise InputError(
            f"{name}: has no `plan` section. Add one with devices, mounts, and a count or a target."
        )
    if not scenario.crowd.flows:
        raise InputError(f"{name}: crowd.flows: there are none, so nobody is to be followed. Add one.")
    if (wanted.count or 1) + len(scenario.sensors) > MAX_SENSORS:
        raise InputError(
            f"{name}: plan.count: with those installed, there are over {MAX_SENSORS} sensors. Lower it."
        )
    if wanted.target and wanted.target.measure == "counting_error" and not lines_of(scenario.site):
        raise InputError(f"{name}: plan.target: the site has no lines or gates to count at. Add site.lines.")
    return wanted


def _check_crowds(scenario: Scenario, crowds: Crowds, measure: str) -> None:
    if not len(crowds.positions):
        raise InputError(
            f"{scenario.name}: nobody enters the tracking area. Check it, the flows and crowd.warm_up."
        )
    if math.isnan(prediction_for(scenario, crowds).scores()[measure]):
        reasons = {
            "od_accuracy": "nobody passes through the whole tracking area in the time. Raise the duration.",
            "counting_error": "nobody crosses a line within the tracking area. Move site.lines.",
        }
        raise InputError(f"{scenario.name}: plan.target: {reasons[measure]}")


def _crowds(scenario: Scenario, offset: int, least: int) -> list[Any]:
    first = scenario.seed + offset
    return enough_crowds(scenario, range(first, first + _MOST_CROWDS), _ROWS, least)


def _check_ours(folder: Path, name: str, key: str, force: bool) -> None:
    """The same plan may go on anywhere, and a changed one in the default folder. Edited results stay."""
    if force or not is_taken(folder):
        return
    try:
        ledger = json.loads((folder / _LEDGER).read_text(encoding="utf-8"))
        is_ours = ledger["plan"] == key or folder.resolve() == default_folder(f"{name}-plan").resolve()
        present = [file for file in _OUTPUTS if (folder / file).exists()]
        is_ours &= all(ledger["outputs"].get(file) == digest_of(folder / file) for file in present)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        is_ours = False
    if not is_ours:
        raise InputError(
            f"{folder}: holds something else, or files that were changed. Add --force to replace them, "
            "or choose another -o."
        )


def _scenario_text(scenario: Scenario, layout: Layout) -> str:
    keys = keys_with_sensors(scenario, layout)
    if own := keys.get("conditions"):  # As users write them, so that changing the preset has an effect.
        keys["conditions"] = {
            name: one for name, one in own.items() if PRESETS[scenario.conditions.preset].get(name) != one
        }
    # Through JSON, so that no two sensors share a list, which YAML would write as an alias.
    return plain_yaml(json.loads(json.dumps(keys)))


def _plain(value: Any) -> Any:
    """As JSON holds it, with null for NaN."""
    return json.loads(
        json.dumps(value), parse_constant=lambda _: None, parse_float=lambda text: round(float(text), 6)
    )
