"""The `fit` command."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from sim.common.errors import InputError, no_such
from sim.common.plugins import is_plugin
from sim.common.seeds import check_seed
from sim.dynamics.catalogue import MODELS, Dynamics
from sim.dynamics.destination import Destination
from sim.dynamics.floor_field import FloorField
from sim.dynamics.step_choice import StepChoice
from sim.formats.model_file import is_model_file, read_model_file, write_model_file
from sim.formats.output import check_free, saving
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.trajectories.walks import as_walks
from sim.formats.yaml_files import Document
from sim.world.site import Site, inside
from tracker.estimation.choice_fit import fit_choices
from tracker.estimation.comparison import Comparison, compared
from tracker.estimation.correction import fit_corrected
from tracker.estimation.floor_field.exact import DYNAMIC
from tracker.estimation.floor_field.fit import fit_floor_field
from tracker.estimation.gaussian_fit import fit_gaussian
from tracker.estimation.knots import as_measured, require_steps
from tracker.estimation.likelihood_fit import Family, fit_by_likelihood
from tracker.estimation.phases import are_exact
from tracker.estimation.request import JOINT_METHODS, METHODS, FitRequest
from tracker.estimation.result import Fit
from tracker.estimation.steps import observed_choices

log = logging.getLogger("crowdtwin")

MAX_FOLDS = 100
_OFF_FLOOR = 0.05  # m
_MOST_OFF_FLOOR = 0.5  # Of the positions.
_NOISY_LATTICE = 0.15  # Of a cell. With more noise than this, some positions fall in the wrong cell.


def fit(
    source: str | Path | Trajectories,
    model: str,
    options: ReadOptions | None = None,
    *,
    method: str | None = None,
    site: Site | None = None,
    folds: int | None = None,
    fix: Iterable[str] = (),
    noise: float | None = None,
    offline: bool = False,
    seed: int = 0,
    output: str | Path | None = None,
    force: bool = False,
) -> Fit:
    """Estimate a motion model from trajectories.

    Args:
        source: A trajectory file, or trajectories in memory.
        model: A model's name, "package.module:Name", or the file of an earlier fit, whose values then serve
            as the defaults.
        options: The format, frame rate, unit and columns, where the file does not state them.
        method: "exact", or "corrected" for noisy positions. The floor field has "particle", "sequential",
            "joint-particle" and "joint-sequential" for those. By default, the noise in the paths decides.
        site: The site, which gives the walls and the tracking area.
        folds: If given, the fit is cross-validated over this many groups of people.
        fix: Parameters to hold. Each is "name=value", or a name or a pattern such as "lambda_*" to hold at
            its default.
        noise: The standard deviation of the positions, m. By default it is estimated.
        offline: Whether to estimate goals and preferred speeds offline, from whole paths.
        seed: The random seed.
        output: If given, the model is saved in this YAML file for scenarios and the tracker.
        force: Whether to replace existing output.

    Returns:
        The estimates, with standard errors and 95% intervals.
    """
    built, fixed = model_to_fit(model, fix)
    if output is not None and is_plugin(model):
        raise InputError("-o: a file may not name code, so a plug-in's fit is not saved. Use --json.")
    request = FitRequest(method or "exact", site, fixed, folds, noise, offline, seed)
    check_request(built, request)
    _check_output(output, force)
    trajectories = _paths_on(site, source, options)
    try:
        found = (fit_model if method else fit_suitably)(trajectories, built, request)
    except InputError as error:
        raise error if isinstance(source, Trajectories) else InputError(f"{source}: {error}") from None
    if found.method == "exact" and _is_off_lattice(found, built):
        log.warning("The positions are not at the centres of cells. --method particle allows for noise.")
    if output is not None:
        _save(_all_identified(found, trajectories, built, request), source, output, force)
    return found


def compare_models(
    source: str | Path | Trajectories,
    models: Iterable[str],
    options: ReadOptions | None = None,
    *,
    site: Site | None = None,
    folds: int = 5,
    fix: Iterable[str] = (),
    seed: int = 0,
    output: str | Path | None = None,
    force: bool = False,
) -> Comparison:
    """Compare motion models by cross-validation on the same steps, from positions alone.

    Args:
        source: A trajectory file, or trajectories in memory.
        models: The models, each as in `fit`.
        options: The format, frame rate, unit and columns, where the file does not state them.
        site: The site, which gives the walls and the tracking area.
        folds: The number of groups into which the people are split.
        fix: As in `fit`. An entry applies to every model that has the parameter.
        seed: The random seed.
        output: If given, the chosen model is fitted to all the people and saved in this YAML file.
        force: Whether to replace existing output.

    Returns:
        Each model's held-out loss, and the chosen model.
    """
    names, fix = list(dict.fromkeys(models)), list(fix)
    if own := [name for name in names if is_plugin(name)]:
        raise InputError(f"--model: fit {own[0]} by itself, with --folds, and compare its log loss.")
    if len(names) < 2:
        raise InputError("--model: name two or more different models to compare.")
    fields = {name: type(model_to_fit(name, ())[0]).model_fields for name in names}
    own_fix = {name: [entry for entry in fix if _matches(entry, own)] for name, own in fields.items()}
    if stray := [entry for entry in fix if not any(entry in own for own in own_fix.values())]:
        model_to_fit(names[0], stray)  # It names the nearest parameter.
    built = {name: model_to_fit(name, own_fix[name]) for name in names}
    request = FitRequest("exact", site, frozenset(), folds, None, False, seed)
    check_comparable([model for model, _ in built.values()])
    for model, fixed in built.values():
        check_request(model, replace(request, fixed=fixed))
    _check_output(output, force)
    trajectories = _paths_on(site, source, options)
    try:
        found = compared(trajectories, built, request.walls, folds, seed)
    except InputError as error:
        raise error if isinstance(source, Trajectories) else InputError(f"{source}: {error}") from None
    if output is not None:
        model, fixed = built[found.chosen]
        request = replace(request, fixed=fixed, folds=None)
        chosen = fit_suitably(trajectories, model, request)
        _save(_all_identified(chosen, trajectories, model, request), source, output, force)
    return found


def check_comparable(models: Sequence[Any]) -> None:
    if any(isinstance(model, Destination) for model in models):
        raise InputError("--model: fit destination by itself, with --folds, and compare its log loss.")
    if any(isinstance(model, FloorField) for model in models):
        raise InputError("floor-field cannot be compared with other models, since it moves on a lattice.")
    if len({model.step for model in models}) > 1:
        raise InputError("The models to compare have different steps. Give them one with --fix step=0.5.")


def fit_model(trajectories: Trajectories, model: Any, request: FitRequest) -> Fit:
    if request.method != "exact":
        trajectories = as_measured(trajectories)
    if isinstance(model, Destination):
        values = model.model_dump(exclude={"decide_every_frame"})
        model = Family(Dynamics.of(model).model, Destination, values, request.fixed | {"step"})
    if isinstance(model, Family):
        return fit_by_likelihood(trajectories, model, request)
    if isinstance(model, FloorField):
        return fit_floor_field(trajectories, model, request)
    if not isinstance(model, StepChoice):
        return fit_gaussian(trajectories, model, request)
    if request.method == "corrected":
        return fit_corrected(trajectories, model, request)
    choices = observed_choices(trajectories, model, request.walls, offline=request.offline)
    require_steps(len(choices), model.step, choices.left_out)
    return fit_choices(model, choices, request.fixed, request.folds, request.seed)


def fit_suitably(trajectories: Trajectories, model: Any, request: FitRequest) -> Fit:
    """By the method that allows for the noise that the paths have. Folds always score the steps as seen."""
    exact, whole = replace(request, method="exact"), replace(request, folds=None)
    if isinstance(model, FloorField):
        found = fit_model(trajectories, model, exact)
        if model.trail or not _is_off_lattice(found, model):
            return found
        noisy = fit_model(trajectories, model, replace(whole, method="particle"))
    elif isinstance(model, Family | Destination) or (
        not request.noise and are_exact(trajectories, model.step)
    ):
        return fit_model(trajectories, model, exact)
    else:
        noisy = fit_model(trajectories, model, replace(whole, method="corrected"))
    if request.folds:
        figures = fit_model(trajectories, model, exact).figures
        noisy.figures.update({name: figures[name] for name in ("log_loss", "log_loss_shares")})
    return noisy


def _is_off_lattice(found: Fit, model: Any) -> bool:
    return (
        isinstance(model, FloorField) and (found.figures["position_noise"] or 0) > _NOISY_LATTICE * model.cell
    )


def model_to_fit(name: str, fix: Iterable[str]) -> tuple[Any, frozenset[str]]:
    """The model with its default and fixed values, and the names of the fixed."""
    if is_plugin(name):
        return (family := Family.of_plugin(name, fix)), family.fixed
    document = Document({}, {(): "--fix"})
    if is_model_file(name):
        name, document = read_model_file(Path(name), MODELS)
    if name not in MODELS:
        raise InputError(f"--model: {no_such('motion model', name, MODELS)}")
    fields, fixed = MODELS[name].model_fields, set()
    for entry in fix:
        pattern, has_value, value = entry.partition("=")
        matches = _matches(entry, fields)
        if not matches:
            raise InputError(f"--fix: {no_such('parameter', pattern, fields)}")
        fixed |= set(matches)
        for field in matches if has_value else ():
            document = document.assigned(f"{field}={value}", option="--fix")
    return document.validated(MODELS[name]), frozenset(fixed)


def methods_for(model: object) -> tuple[str, ...]:
    """`exact`, and then those for noisy positions."""
    if isinstance(model, Family | Destination):
        return ("exact",)
    return ("exact", "particle", "sequential") if isinstance(model, FloorField) else ("exact", "corrected")


def all_methods_for(model: object) -> tuple[str, ...]:
    """With those that run only when they are named."""
    return methods_for(model) + JOINT_METHODS * isinstance(model, FloorField)


def check_request(model: Any, request: FitRequest) -> None:
    if request.method not in METHODS:
        raise InputError(f"--method: {no_such('method', request.method, METHODS)}")
    if request.method not in (known := all_methods_for(model)):
        raise InputError(f"--method: {request.method} is not for this model. Use {' or '.join(known)}.")
    if request.folds is not None and not 2 <= request.folds <= MAX_FOLDS:
        raise InputError(f"--folds: {request.folds} is out of range. Give 2 to {MAX_FOLDS}.")
    if request.folds and request.method != "exact":
        raise InputError(
            "--folds: needs --method exact, since the others do not know which steps were taken."
        )
    if request.folds and request.offline:
        raise InputError("--folds: held-out steps are predicted from the past alone. Leave --offline out.")
    if request.noise is not None and not 0 <= request.noise < 1:
        raise InputError(f"--noise: {request.noise:g} is out of range. Give a standard deviation under 1 m.")
    check_seed(request.seed)
    if not isinstance(model, StepChoice | Family | Destination) and (
        held := request.fixed & {"a", "b", "noise"}
    ):
        raise InputError(
            f"--fix: {', '.join(sorted(held))} cannot be held. Only step, cell, {', '.join(DYNAMIC)} can."
        )
    if isinstance(model, FloorField) and request.method != "exact" and model.trail:
        raise InputError("--method: only exact allows for a trail. Use it, or add --fix trail=0.")


def _matches(entry: str, fields: Iterable[str]) -> list[str]:
    return [field for field in fields if fnmatchcase(field, entry.partition("=")[0].strip())]


def _check_output(output: str | Path | None, force: bool) -> None:
    if output is not None:
        if not is_model_file(str(output)):
            raise InputError(f"{output}: a fitted model is a YAML file. End its name in .yaml.")
        check_free(Path(output), force=force)


def _paths_on(
    site: Site | None, source: str | Path | Trajectories, options: ReadOptions | None
) -> Trajectories:
    trajectories = source if isinstance(source, Trajectories) else read_trajectories(source, options)
    trajectories = as_walks(trajectories)
    positions = trajectories.table[["x", "y"]].to_numpy(float)
    if site and (off := ~inside(site.free_floor().buffer(_OFF_FLOOR), positions)).any():
        message = f"{off.sum():,} of {len(off):,} positions are off the site's free floor"
        if off.mean() > _MOST_OFF_FLOOR:
            raise InputError(f"{message}. Check that the site and the paths have the same origin and unit.")
        log.warning("%s. Steps from or to them are not ones that the model can take.", message)
    return trajectories


def _all_identified(found: Fit, trajectories: Trajectories, model: Any, request: FitRequest) -> Fit:
    """With what was not identified held at its default, and the rest fitted again to suit that."""
    request = replace(request, method=found.method, folds=None)
    fields = type(model).model_fields
    while (
        vague := {name for name, one in found.parameters.items() if not one.identified}
        & set(fields) - request.fixed
    ):
        if not isinstance(model, StepChoice):
            values = found.dynamics.model_dump()["parameters"]
            kept = {name: value for name, value in values.items() if name not in vague}
            return replace(found, dynamics=Dynamics.of(model, **kept))
        # An exponent means nothing without its weight.
        vague |= {name for term in model.terms if term[0] in vague for name in term}
        request = replace(request, fixed=request.fixed | vague)
        found = fit_model(trajectories, model, request)
    return found


def _save(found: Fit, source: str | Path | Trajectories, output: str | Path, force: bool) -> None:
    origin = {} if isinstance(source, Trajectories) else {"file": Path(source).name}
    with saving(Path(output), force=force):
        write_model_file(Path(output), found.dynamics.model_dump(), origin | _record_of(found))


def _record_of(found: Fit) -> dict[str, Any]:
    parameters = found.parameters.items()
    return {
        "method": found.method,
        "steps": found.steps,
        "log_likelihood": round(found.log_likelihood, 2),
        "standard_errors": {
            name: float(f"{one.se:.3g}") for name, one in parameters if one.identified and one.se
        },
        "not_estimated": [name for name, one in parameters if not one.identified],
    }
