"""The motion model that the settings name."""

from sim.common.errors import InputError, no_such
from sim.common.plugins import build_plugin, is_plugin
from sim.dynamics.catalogue import MODELS
from sim.dynamics.model import MotionModel
from sim.formats.yaml_files import Document
from sim.world.site import Site
from tracker.adaptive.model_set import ADAPTIVE, ModelSet
from tracker.settings.filters import FilterSettings


def motion_model(settings: FilterSettings, site: Site | None = None) -> MotionModel | ModelSet:
    """One of the simulator's models, the adaptive set of them, or a plug-in."""
    name, parameters = settings.motion, dict(settings.motion_parameters)
    if name == ADAPTIVE:
        return ModelSet(settings, site)
    if is_plugin(name):
        return build_plugin(name, ("propagate", "uses_goal"), **parameters)
    if name not in MODELS:
        raise InputError(f"--motion: {no_such('motion model', name, [*MODELS, ADAPTIVE])}")
    if "decide_every_frame" in MODELS[name].model_fields:
        parameters.setdefault("decide_every_frame", settings.decide_every_frame)
    if settings.step_noise and "noise" in MODELS[name].model_fields:
        parameters.setdefault("noise", settings.step_noise)
    return Document(parameters, {(): "motion_parameters"}).validated(MODELS[name])
