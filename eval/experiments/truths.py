"""True parameters that are drawn afresh for each seed, so that no estimator can profit from the defaults."""

import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any

from pydantic import ValidationError

from eval.experiments.jobs import true_model, true_parameters
from sim.common.errors import InputError, no_such
from sim.common.seeds import stream
from sim.dynamics.catalogue import Dynamics
from sim.scenario.schema import Scenario

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"


def ranges_of(scenario: Scenario, entries: Iterable[str]) -> dict[str, tuple[float, float]]:
    """Each entry is "NAME=LOW:HIGH", "NAME=50%" or "50%" for all. A name may be a pattern. The last wins."""
    model, ranges = true_model(scenario), {}
    values = {name: value for name, value in true_parameters(scenario).items() if hasattr(model, name)}
    for entry in entries:
        pattern, _, text = entry.replace("−", "-").rpartition("=")
        names = [name for name in values if fnmatchcase(name, pattern.strip() or "*")]
        if not names:
            raise InputError(f"--vary: {no_such('parameter', pattern, values)}")
        share, ends = re.fullmatch(rf"\s*±?{_NUMBER}%\s*", text), re.fullmatch(f"{_NUMBER}:{_NUMBER}", text)
        if not (share or (ends and pattern)):
            raise InputError(
                f"--vary: {entry} is not a range. Write 50%, beta_*=20% or beta_dir=-0.04:-0.01."
            )
        for name in names:
            if share:
                own = [
                    _within_bounds(model, name, values[name] * (1 + side * float(share[1]) / 100))
                    for side in (-1, 1)
                ]
            elif ends:
                own = [float(ends[1]), float(ends[2])]
            ranges[name] = min(own), max(own)
            _check(model, name, own, entry)
    return ranges


def with_drawn_truth(scenario: Scenario, ranges: Mapping[str, tuple[float, float]]) -> Scenario:
    """Each value is uniform in its range, and depends only on the scenario's seed and on its own name."""
    if not ranges:
        return scenario
    drawn = {
        name: float(f"{stream(scenario.seed, f'true {name}').uniform(*ends):.6g}")
        for name, ends in ranges.items()
    }
    groups = {name: one.model_copy(update={"dynamics": None}) for name, one in scenario.crowd.groups.items()}
    changes = {"groups": groups, "zone_dynamics": {}, "changes": ()}
    crowd = scenario.crowd.model_copy(
        update=changes | {"dynamics": Dynamics.of(true_model(scenario), **drawn)}
    )
    return scenario.model_copy(update={"crowd": crowd})


def _within_bounds(model: Any, name: str, value: float) -> float:
    for rule in type(model).model_fields[name].metadata:
        value = min(max(value, getattr(rule, "ge", value)), getattr(rule, "le", float("inf")))
    return value


def _check(model: Any, name: str, ends: list[float], entry: str) -> None:
    for value in ends:
        try:
            Dynamics.of(model, **{name: value})
        except ValidationError as error:
            raise InputError(
                f"--vary: {entry} lets {name} be {value:g}. {error.errors()[0]['msg']}."
            ) from None
