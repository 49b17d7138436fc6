"""Likelihoods by name."""

from collections.abc import Callable
from functools import partial

from sim.common.errors import InputError, no_such
from sim.common.plugins import build_plugin, is_plugin
from tracker.sensors.depth.likelihoods.exclusion import Exclusion
from tracker.sensors.depth.likelihoods.histograms import BackgroundContrast, Feature, HistogramMatch
from tracker.sensors.depth.likelihoods.protocol import Likelihood
from tracker.sensors.depth.likelihoods.surface import SurfaceRange

_FEATURES = {
    "colour": Feature.COLOUR,
    "colour-centred": Feature.CENTRED,
    "shape-d1": Feature.D1,
    "shape-d2": Feature.D2,
}

# All that the thesis compares: 6 of colour, 6 of shape and 6 of range, and the one for extraction.
PUBLISHED: dict[str, Callable[[], Likelihood]] = {
    **{
        name + suffix: partial(HistogramMatch, feature, sharpness)
        for name, feature in _FEATURES.items()
        for suffix, sharpness in (("", None), ("-exp5", 5.0), ("-exp10", 10.0))
    },
    **{
        name + suffix: partial(SurfaceRange, exponent, relative=relative)
        for name, relative in (("range", False), ("range-relative", True))
        for suffix, exponent in (("", 2.0), ("-linear", 1.0), ("-root", 0.5))
    },
    "background-contrast": BackgroundContrast,
}


def likelihood_named(name: str) -> Likelihood:
    """Any but `silhouette`, which the tracker builds itself since it also judges tracks with it."""
    known = PUBLISHED | {"exclusion": Exclusion}
    if is_plugin(name):
        return build_plugin(name, ("log_likelihood", "remember"))
    if name not in known:
        raise InputError(f"--likelihood: {no_such('likelihood', name, ['silhouette', *known])}")
    return known[name]()
