"""Labelled patches from one clip of a data set, as the tracker would cut them."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from eval.datasets.clips import LABELS
from eval.experiments.notes import kept_warnings
from sim import Frame, InputError, open_recording
from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.images import read_colour, read_levels
from tracker.sensors.depth.background import Background
from tracker.sensors.depth.network import ADULT, CHILD, NOTHING, OBJECT, SEATED
from tracker.sensors.depth.patches import CHANNELS, COLUMNS, ROWS, patches_of
from tracker.sensors.depth.plan_view import PlanView
from tracker.sensors.depth.view import Optics, View
from tracker.settings.depth import BackgroundSettings, ExtractionSettings

_KINDS = {"adult": ADULT, "child": CHILD, "wheelchair": SEATED}
_OWN, _RIM = 0.3, 0.12  # A place is a person's within the first, and an object's within the second of it, m.
_LEAST_VISIBLE = 0.08
# Examples for each sighting. Adults are many and easy. The network's prior is what results.
_COPIES = {ADULT: 0.45, CHILD: 1.2, SEATED: 1.0, OBJECT: 0.7}
_NEAR_MISSES, _STRAYS = 0.25, 3  # Places beside each person, and peaks of the plan view in each frame.
_POSITION_ERROR, _VELOCITY_ERROR, _HEIGHT_ERROR = 0.07, 0.2, 0.03  # A tracker's and a mounting's, m and m/s.
_NEW = 0.25  # Share of the examples whose velocity is unknown, as at a birth.
_FARTHEST = 12.0  # From the middle of a scene, m.


def examples_of(clip: Path) -> tuple[Array, Array]:
    """Patches, and (n, 4) targets: the class, the way to the centre along their axes, and the height."""
    rng = stream(int(clip.name), "examples")
    patches, targets = [np.empty((0, CHANNELS, ROWS, COLUMNS), np.uint8)], [np.empty((0, 4), np.float32)]
    try:
        with kept_warnings():
            footage = open_recording(clip).footage()
    except InputError as error:  # The tracker would refuse it too, as when a crowd hides all of the floor.
        print(f"Left out: {error}")
        return patches[0], targets[0]
    optics, camera = Optics.of(footage), footage.camera
    is_stereo, raised = bool(optics.noise.focal_baseline), [0, 0, rng.normal(0, _HEIGHT_ERROR)]
    has_colour, is_grey = rng.random(2) < [0.9 if is_stereo else 0.5, 0.2]
    optics = replace(optics.posed(camera.placed(camera.centre + raised, camera.axes)), has_colour=has_colour)

    def as_given(frame: Frame) -> Frame:
        colour = np.repeat(frame.colour[..., 1:2], 3, axis=2) if is_grey else frame.colour
        return replace(frame, colour=colour if has_colour else np.full_like(colour, 128))

    background = Background(optics, BackgroundSettings(), None, map(as_given, _empty_frames(clip)))
    plan_view = PlanView(ExtractionSettings(), optics, None, shapely.Point(0, 0).buffer(_FARTHEST).envelope)
    lines = (clip / LABELS).read_text(encoding="utf-8").splitlines()
    for frame, line in zip(footage.frames(), lines, strict=True):
        view = background.view_of(as_given(frame), 1 / footage.frame_rate)
        labels = [one for one in json.loads(line)["annotations"] if one["category"] != "wheelchair"]
        strays = rng.permutation(plan_view.peaks(view, view.foreground(), np.empty((0, 2)), anywhere=True))
        places = np.vstack([_places(view, labels, rng), strays[:_STRAYS]])
        places = places[camera.sees(np.column_stack([places, np.full(len(places), 1.1)]), 0.3)]
        kinds, centres, statures, velocities = _truth_at(places, labels)
        velocities = velocities + rng.normal(0, _VELOCITY_ERROR, places.shape)
        own, axes = patches_of(view, places, velocities * (rng.random((len(places), 1)) > _NEW))
        patches.append(own)
        targets.append(np.column_stack([kinds, np.einsum("nij,nj->ni", axes, centres - places), statures]))
    return np.concatenate(patches), np.concatenate(targets).astype(np.float32)


def _empty_frames(clip: Path) -> list[Frame]:
    return [
        Frame(0, 0.0, read_colour(path), read_levels(path.with_suffix(".png")) * np.float32(0.001))
        for path in sorted((clip / "empty").glob("*.jpg"))
    ]


def _kind_of(label: dict[str, Any]) -> int:
    return _KINDS[label["kind"]] if label["category"] == "person" else OBJECT


def _places(view: View, labels: list[dict[str, Any]], rng: np.random.Generator) -> Array:
    """Where a tracker might look: on each body with its usual error, and now and then beside a person."""
    camera, places = view.optics.camera, list[Array]()
    for label in (one for one in labels if one["visibility"] >= _LEAST_VISIBLE):
        kind, centre = _kind_of(label), np.array(label["floor_position"])
        sight = np.append(centre, 1) - camera.centre
        along = sight[:2] / np.linalg.norm(sight) * view.optics.noise.at(sight @ camera.axes[2]) / 3
        for _ in range(int(_COPIES[kind] + rng.random())):
            inner = centre if kind != OBJECT else rng.dirichlet([2] * 4) @ label["footprint"]
            places.append(inner + rng.normal(0, _POSITION_ERROR, 2) + rng.normal() * along)
        if kind != OBJECT and rng.random() < _NEAR_MISSES:
            angle = rng.uniform(0, 2 * np.pi)
            places.append(centre + rng.uniform(0.2, 0.65) * np.array([np.cos(angle), np.sin(angle)]))
    return np.reshape(places, (-1, 2))


def _truth_at(places: Array, labels: list[dict[str, Any]]) -> tuple[Array, Array, Array, Array]:
    """The class of what is nearest to each place, and its centre, height and velocity."""
    if not labels:
        return np.full(len(places), NOTHING), places, np.zeros(len(places)), 0 * places
    kinds = np.array([_kind_of(one) for one in labels])
    centres, statures, velocities = (
        np.array([one[name] for one in labels]) for name in ("floor_position", "stature", "velocity")
    )
    shapes = [
        shapely.Polygon(one["footprint"]) if "footprint" in one else shapely.Point(one["floor_position"])
        for one in labels
    ]
    distances = shapely.distance(shapely.points(places)[:, None], shapes) + (_OWN - _RIM) * (kinds == OBJECT)
    nearest = distances.argmin(axis=1)
    # A bench has no one centre to go to.
    centres = np.where(
        kinds[nearest, None] == OBJECT,
        places + (centres[nearest] - places).clip(-0.15, 0.15),
        centres[nearest],
    )
    return (
        np.where(distances.min(axis=1) < _OWN, kinds[nearest], NOTHING),
        centres,
        statures[nearest],
        velocities[nearest],
    )
