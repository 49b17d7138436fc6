"""From a scenario's file, the files it extends and the user's overrides, to a checked scenario."""

import logging
import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.errors import InputError, KeyPath, SettingError, no_such
from sim.common.settings import Settings
from sim.conditions.fixtures import with_obstacles
from sim.dynamics.catalogue import MODELS
from sim.formats.drawing import Drawing, read_drawing
from sim.formats.memory import as_path
from sim.formats.model_file import is_model_file, read_model_file
from sim.formats.recording import open_recording
from sim.formats.run_folder import RECORDING
from sim.formats.yaml_files import Document, read_yaml
from sim.scenario.arrival_files import with_arrival_files
from sim.scenario.gate_lines import fences_for
from sim.scenario.schema import Scenario
from sim.world.network import Network
from sim.world.site import Site

log = logging.getLogger("crowdtwin")

# A wheel carries the scenarios inside this package; a checkout has them at the top.
_PACKAGED = Path(__file__).parent / "bundled"
BUNDLED = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "scenarios"


def load_scenario(
    scenario: str | Path,
    *,
    seed: int | None = None,
    duration: float | None = None,
    overrides: Iterable[str] = (),
) -> Scenario:
    """Load and check a scenario.

    Args:
        scenario: A YAML file, or the name of a bundled scenario such as "gate".
        seed: A seed that replaces the scenario's.
        duration: A duration that replaces the scenario's, s.
        overrides: Changes to the scenario, each written as "a.b=value".

    Returns:
        The scenario, with every default filled in.
    """
    return checked(scenario_document(scenario), seed=seed, duration=duration, overrides=overrides)


def load_site(source: str | Path) -> Site:
    """Load the site of a scenario or of a recording.

    Args:
        source: A scenario's file or name, or a recording's folder or YAML file.

    Returns:
        The site, in metres.
    """
    path = as_path(source)
    if not path.is_dir() and path.name != RECORDING:
        return load_scenario(source).site
    recording = open_recording(path)
    if (site := recording.description.site or recording.sensed().site) is None:
        raise InputError(f"{recording.file}: has no site. Add one.")
    return site


def folder_name_of(path: Path) -> str:
    return re.sub(r"[^\w .()+-]|^\W", "_", path.stem)[:100]


def scenario_document(scenario: str | Path) -> Document:
    path = find_scenario(str(scenario), Path())
    return _with_bases(path, ()).over(Document({"name": folder_name_of(path)}, {}))


def checked(
    document: Document, *, seed: int | None, duration: float | None, overrides: Iterable[str]
) -> Scenario:
    for assignment in overrides:
        document = _spelled_out(document.assigned(assignment))
    document = document.with_options(seed=seed, duration=duration)
    loaded = _fenced(document.validated(Scenario))
    try:
        _check_routes(loaded)
        _check_views(loaded)
    except SettingError as error:
        raise document.error(error.path, str(error)) from None
    return loaded


def _fenced(scenario: Scenario) -> Scenario:
    if not (fences := fences_for(site := scenario.site) if scenario.fence_gaps else []):
        return scenario
    for fence in fences:
        message = "%s: a fence closes the gap beside a gate at (%.1f, %.1f). `fence_gaps: false` opens it."
        log.warning(message, scenario.name, *np.mean(fence.path, axis=0))
    return scenario.model_copy(update={"site": site.model_copy(update={"walls": (*site.walls, *fences)})})


def find_scenario(name: str, beside: Path, unless: Path | None = None) -> Path:
    candidates = [beside / name, beside / f"{name}.yaml", BUNDLED / f"{name}.yaml"]
    if Path(name).name == name:
        candidates.append(BUNDLED / name)
    for path in candidates:
        # A user's own gate.yaml may extend the bundled one.
        if path.is_file() and path.resolve() != unless:
            return path
    bundled = sorted(path.stem for path in BUNDLED.glob("*.yaml"))
    raise InputError(no_such("scenario file or bundled scenario", name, bundled))


def _with_bases(path: Path, extenders: tuple[Path, ...]) -> Document:
    document = read_yaml(path)
    base_name = document.data.pop("extends", None)
    if base_name is None:
        return _spelled_out(document, path.parent)
    try:
        base_path = find_scenario(str(base_name), path.parent, unless=path.resolve())
    except InputError as error:
        raise document.error(("extends",), str(error)) from None
    if base_path.resolve() in extenders:
        raise document.error(("extends",), f"{base_path} leads back to this file. Break the circle.")
    base = _with_bases(base_path, (*extenders, path.resolve()))
    base.data.pop("name", None)
    return _spelled_out(document.over(base), path.parent)


def _spelled_out(document: Document, beside: Path = Path()) -> Document:
    """Write `dynamics: logit` as a mapping, so that changing one parameter does not lose the model.

    The same goes for `conditions: typical`.

    A fitted model's file and a site's drawing are read here, so that a stored scenario needs neither.
    """

    def spelled(value: Any, path: KeyPath) -> Any:
        if path[-1:] == ("dynamics",) or path[-2:-1] == ("zone_dynamics",):
            return with_file_read({"model": value} if isinstance(value, str) else value, path)
        if isinstance(value, dict):
            return {name: spelled(inner, (*path, name)) for name, inner in value.items()}
        if isinstance(value, list):
            return [spelled(inner, (*path, index)) for index, inner in enumerate(value)]
        return value

    def with_file_read(dynamics: Any, path: KeyPath) -> Any:
        if not isinstance(dynamics, dict) or not is_model_file(str(dynamics.get("model"))):
            return dynamics
        try:
            name, fitted = read_model_file(beside / dynamics["model"], MODELS)
        except InputError as error:
            raise document.error(path, str(error)) from None
        changes = dynamics.get("parameters") or {}
        return dynamics | {
            "model": name,
            "parameters": fitted.data | changes if isinstance(changes, dict) else changes,
        }

    crowd = {"crowd": spelled(document.data["crowd"], ("crowd",))} if "crowd" in document.data else {}
    if crowd:
        crowd = {"crowd": with_arrival_files(Document(crowd, document.sources), beside)}
    conditions = document.data.get("conditions")
    preset = {"conditions": {"preset": conditions}} if isinstance(conditions, str) else {}
    return Document(document.data | crowd | preset | _drawn_site(document, beside), document.sources)


class _Drawn(Settings):
    drawing: Drawing


def _drawn_site(document: Document, beside: Path) -> dict[str, Any]:
    """What the scenario says beside its drawing is added to that, or else takes its place."""
    given = document.data.get("site")
    if not isinstance(given, dict) or "drawing" not in given:
        return {}
    given, where = (
        dict(given),
        {path[1:]: at for path, at in document.sources.items() if path[:1] == ("site",)},
    )
    drawing = Document({"drawing": given.pop("drawing")}, where).validated(_Drawn).drawing
    site = read_drawing(drawing, beside)
    for key in ("walls", "pillars"):
        if isinstance(given.get(key), list):
            given[key] = site.get(key, []) + given[key]
    return {"site": Document(given, {}).over(Document(site, {})).data}


def _check_routes(scenario: Scenario) -> None:
    if not scenario.crowd.flows:
        return
    network = Network(with_obstacles(scenario.site, scenario.furniture))
    joined: set[tuple[str, str]] = set()
    for index, flow in enumerate(scenario.crowd.flows):
        stops = [zone for zone in (flow.origin, flow.via, flow.to) if zone]
        for zone in stops:
            if not len(network.zone_goals[zone]):
                message = "has no room to stand. Move it onto the walkable floor, clear of walls."
                raise SettingError(("site", "zones", zone), message)
        for origin, to in set(pairwise(stops)) - joined:
            starts = network.routes.goals[network.zone_goals[origin]]
            if not all(len(network.reachable_goals(start, to)) for start in starts):
                raise SettingError(
                    ("crowd", "flows", index, "to"),
                    f'"{to}" cannot be reached from all of "{origin}". '
                    "Leave a way at least 0.4 m wide, and check which way the gates face.",
                )
            joined.add((origin, to))
    for name in sorted(
        {name for flow in scenario.crowd.flows for name in flow.gates} - set(scenario.site.gates)
    ):
        log.warning(
            '%s: the site has no gate "%s", so those who favour it choose freely.', scenario.name, name
        )


def _check_views(scenario: Scenario) -> None:
    for name, rig in scenario.sensors.items():
        try:
            rig.check_place(scenario.site)
        except SettingError as error:
            raise SettingError(("sensors", name, *error.path), str(error)) from None
