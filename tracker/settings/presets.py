"""The presets, which are two sets of values for the settings."""

import math
from collections.abc import Iterable
from typing import Any

from sim.common.errors import InputError, no_such
from sim.formats.yaml_files import Document
from tracker.settings.retired import RETIRED
from tracker.settings.schema import TrackerSettings

# The thesis gives its noise for each frame, and its occupancy in pixels × m², of its own camera.
_FRAMES_A_SECOND, _FOCAL_LENGTH = 7.5, 1783
_PUBLISHED: dict[str, Any] = {
    "motion": "logit",
    "decide_every_frame": True,
    "step_noise": 0.01 * 5**0.5,  # 1 cm² in each of the five frames of a step.
    "particles": 1000,
    "children": 10,
    "likelihoods": ["colour", "range"],
    "passes": 1,
    "walls": False,
    "screening": False,
    "checks": {"enabled": False},
    "depth_bias": 0,
    "body_error": 0,
    "background": {"follow_exposure": False, "trust_site": False},
    "drift": {
        "position": 0,
        "velocity": 0,
        "centre_height": 0.02 * _FRAMES_A_SECOND**0.5,
        "size": [0.001 * _FRAMES_A_SECOND**0.5] * 3,
        "manoeuvres": 0,
        "learn": False,
        "first_velocity": 0.1 * _FRAMES_A_SECOND,
        "first_body": [0.025, 0.005],
        "velocity_from_means": True,
    },
    "extraction": {
        "method": "scores",
        "source": "all",
        "band": 1.5,
        "blur": 0,
        "occupancy": [7500 / _FOCAL_LENGTH**2, 1000 / _FOCAL_LENGTH**2],
        "height": [1.5, 0.5],
        "top": 2.0,
        "threshold": 0.2,
        "separation": 0.5,
        "size": [0.4, 0.4, 1.6],
        "size_spread": [0.01, 0.01, 0.025],
        "floor_spread": 0.05,
        "likelihoods": ["background-contrast", "range"],
    },
    "life_cycle": {
        "rule": "band",
        "margin": 0,
        "relink": False,
        "smoothing": None,
    },
    "laser": {"method": "clustering"},
    # Otsuka and Mukawa give their noise for a step of 0.02.
    "multiview": {
        "method": "particles",
        "hypotheses": 6,
        "least_probability": 0.001,
        "restart": False,
        "semi_axes": [0.5, 0.25],
        "noise": 1.0 / 0.02**0.5,
        "spin_deg": 4.5 / 0.02**0.5,
    },
    "adaptive": {"switching": "best", "fall": -math.log(0.7), "walk": 0.01},
}
PRESETS: dict[str, dict[str, Any]] = {"default": {}, "published": _PUBLISHED}


def tracker_settings(
    preset: str = "default",
    *,
    motion: str | None = None,
    particles: int | None = None,
    likelihoods: Iterable[str] = (),
    overrides: Iterable[str] = (),
) -> TrackerSettings:
    """Make the tracker's settings from a preset.

    Args:
        preset: "default" or "published".
        motion: A motion model's name, "adaptive", the file of a fitted model, or "package.module:Name".
        particles: The number of particles per person.
        likelihoods: Likelihoods to multiply, which replace the preset's.
        overrides: Further changes, each written as "a.b=value".

    Returns:
        The checked settings.
    """
    if preset not in PRESETS:
        raise InputError(f"--preset: {no_such('preset', preset, PRESETS)}")
    options = {"motion": motion, "particles": particles, "likelihoods": list(likelihoods) or None}
    given = {key: value for key, value in options.items() if value is not None}
    if particles is not None:
        given["multiview"] = PRESETS[preset].get("multiview", {}) | {"particles": particles}
    document = Document(
        PRESETS[preset] | given, {(): f"preset {preset}"} | {(key,): f"--{key}" for key in given}
    )
    for assignment in overrides:
        if (key := assignment.partition("=")[0].strip()) in RETIRED:
            raise InputError(f"{key}: this setting is gone, so leave it out. {RETIRED[key]}")
        document = document.assigned(assignment, keep_null=True)
    return document.validated(TrackerSettings)
