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
from tracker.sensors.depth.patches import CHANNELS, COLUMNS, ROWS, Others, patches_of
from tracker.sensors.depth.plan_view import PlanView
from tracker.sensors.depth.view import Optics, View
from tracker.settings.depth import BackgroundSettings, ExtractionSettings

_KINDS = {"adult": ADULT, "child": CHILD, "wheelchair": SEATED}
_OWN, _RIM = 0.3, 0.12  # A place is a person's within the first, and an object's within the second of it, m.
_LEAST_VISIBLE = 0.08
# Examples for each sighting. Adults are many and easy. The network's prior is what results.
_COPIES = {"adult": 0.4, "child": 1.0, "wheelchair": 1.6, "flap": 0.3, "sign": 3.0}
_NOISY, _KEPT_IF_NOISY = 0.4, 0.2  # Little can be learned where depth has this much noise, m.
_TRACKED, _ALONE = (0.5, 1.0), 0.15  # The share of the others who have a track; and of examples with none.
_NEAR_MISSES, _STRAYS = 0.5, 4  # Places beside each person, and peaks of the plan view in each frame.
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
        places, aims = _places(view, labels, strays[:_STRAYS], rng)
        others, is_open = _accounted_for(labels, aims, rng)
        kinds, centres, statures, velocities = _truth_at(places, labels, is_open)
        velocities = velocities + rng.normal(0, _VELOCITY_ERROR, places.shape)
        own, axes = patches_of(view, places, velocities * (rng.random((len(places), 1)) > _NEW), others)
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


def _places(
    view: View, labels: list[dict[str, Any]], strays: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Where a tracker might look, and whose track each place is, as an index into the labels or −1.

    That is on each body with its usual error, now and then beside a person, and at some `strays`.
    """
    camera, noise, rows = view.optics.camera, view.optics.noise, [(*place, -1) for place in strays]
    for index, label in enumerate(labels):
        if label["visibility"] < _LEAST_VISIBLE:
            continue
        is_object, centre = _kind_of(label) == OBJECT, np.array(label["floor_position"])
        sight = np.append(centre, 1) - camera.centre
        along = sight[:2] / np.linalg.norm(sight) * noise.at(sight @ camera.axes[2]) / 2
        for _ in range(int(_COPIES.get(label.get("kind", label["category"]), 0.8) + rng.random())):
            inner = rng.dirichlet([2] * 4) @ label["footprint"] if is_object else centre
            rows.append((*(inner + rng.normal(0, _POSITION_ERROR, 2) + rng.normal() * along), index))
        if not is_object and rng.random() < _NEAR_MISSES:
            angle = rng.uniform(0, 2 * np.pi)
            rows.append((*(centre + rng.uniform(0.1, 0.65) * np.array([np.cos(angle), np.sin(angle)])), -1))
    table = np.reshape(rows, (-1, 3))
    chests = np.column_stack([table[:, :2], np.full(len(table), 1.1)])
    is_clear = (noise.at(camera.project(chests)[:, 2]) < _NOISY) | (rng.random(len(table)) < _KEPT_IF_NOISY)
    table = table[camera.sees(chests, 0.3) & is_clear]
    return table[:, :2].copy(), table[:, 2].astype(int)


def _accounted_for(
    labels: list[dict[str, Any]], aims: Array, rng: np.random.Generator
) -> tuple[Others, Array]:
    """The people who have other tracks, as a tracker would place them; and who is left open to each place."""
    bodies = np.reshape([(*one["floor_position"], one["stature"]) for one in labels], (-1, 3))
    bodies = bodies + rng.normal((0, 0, -0.03), (_POSITION_ERROR, _POSITION_ERROR, 0.08), bodies.shape)
    shares = rng.uniform(*_TRACKED, (len(aims), 1)) * (rng.random((len(aims), 1)) > _ALONE)
    shares[aims < 0] **= 0.25  # A tracker that looks beside someone nearly always follows them already.
    counted = (rng.random((len(aims), len(labels))) < shares) & (np.arange(len(labels)) != aims[:, None])
    counted &= np.array([_kind_of(one) != OBJECT for one in labels], bool)
    return Others(bodies, counted), ~counted


def _truth_at(
    places: Array, labels: list[dict[str, Any]], is_open: Array
) -> tuple[Array, Array, Array, Array]:
    """The class of what is nearest to each place and open to it, and its centre, height and velocity."""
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
    distances[~is_open] = np.inf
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
