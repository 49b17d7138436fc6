"""A random scenario for each clip. It depends on the recipe, its seed and the clip's number alone."""

import colorsys
import math
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import shapely

from eval.datasets.cameras import drawn, random_camera
from eval.datasets.recipe import Recipe
from sim.common.errors import InputError
from sim.common.seeds import stream
from sim.conditions.settings import Conditions
from sim.formats.yaml_files import Document
from sim.scenario.loading import checked
from sim.scenario.schema import Scenario

SENSOR, EMPTY_FRAMES = "camera", 3  # Those come first, and show the scene with nobody and nothing in it.
_WARM_UP, _ATTEMPTS = 1.5, 20  # s
_BEYOND = 7.0  # From the crowd to the exits, m.
_UPSTREAM = 4.5  # A thin crowd begins so far before the view, so that it lasts through a clip, m.
_FEW = 5  # People whom even the thinnest crowd has.
_NOBODY = 0.04  # Share of the scenes, if the density may be 0.
_WITHOUT = 1 / 3  # Share of the scenes that lack a condition, if its range starts at 0.
_FENCE = 1.1  # m
Keys = dict[str, Any]


@dataclass(frozen=True)
class Scene:
    scenario: Scenario
    facts: Keys  # What was drawn, for the data sheet.


def random_scene(recipe: Recipe, number: int) -> Scene:
    """A scene in which someone has no way out is drawn again."""
    rng, last = stream(recipe.seed, "scene", number), None
    layout, device = drawn(recipe.layouts, rng), drawn(recipe.devices, rng)
    for _ in range(_ATTEMPTS):
        keys, density = _scenario(recipe, layout, device, rng)
        try:
            document = Document(_rounded(keys) | {"name": f"{number:06d}"}, {(): f"clip {number}"})
            scenario = checked(document, seed=None, duration=None, overrides=())
        except InputError as error:
            last = error
            continue
        camera = scenario.cameras[SENSOR]
        facts = {"layout": layout, "device": device, "density": round(density, 2)}
        facts |= {
            "camera_height": camera.position[2],
            "pitch_deg": camera.pitch_deg,
            "fov_deg": camera.fov_deg,
        }
        return Scene(
            scenario, facts | {name: keys["materials"][name]["pattern"] for name in ("floor", "walls")}
        )
    raise InputError(f"{last} The recipe gave no usable scene in {_ATTEMPTS} attempts. Widen its ranges.")


def _scenario(recipe: Recipe, layout: str, device: str, rng: np.random.Generator) -> tuple[Keys, float]:
    camera, view = random_camera(recipe, device, rng)
    least, most = recipe.density
    density = (least + (most - least) * rng.random() ** 2.5) * (least > 0 or rng.random() > _NOBODY)
    half = float(np.clip(0.6 * view, 2.5, 10))
    filled = min(half, math.sqrt(recipe.most_people / max(density, 1e-9)) / 2)
    site, ways = _site(layout, half, max(filled, 1.0), _UPSTREAM / (1 + density**2), camera["position"], rng)
    areas = np.array([np.ptp(site["zones"][origin], axis=0).prod() for origin, _ in ways])
    counts = rng.poisson((density * areas + _FEW * (density > 0)) * rng.dirichlet(np.ones(len(ways))))
    conditions = {
        name: rng.uniform(*ends) * (ends[0] > 0 or rng.random() > _WITHOUT)
        for name, ends in recipe.conditions.items()
    }
    for name in conditions:
        if Conditions.model_fields[name].annotation is bool:
            conditions[name] = bool(rng.random() < conditions[name])
    group = {
        "speed": {"mean": rng.uniform(0.9, 1.5), "sd": 0.2},
        "height": {"mean": rng.uniform(*recipe.height), "sd": 0.09},
        "width": {"mean": rng.uniform(0.42, 0.48), "sd": 0.035},
        "dark_coats": rng.uniform(0.1, 0.9),
        "bags": rng.uniform(0, 0.7),
    }
    flows = [{"from": way[0], "to": way[1], "count": int(own)} for way, own in zip(ways, counts, strict=True)]
    return {
        "seed": int(rng.integers(2**62)),
        "duration": (recipe.frames + EMPTY_FRAMES - 0.5) / recipe.frame_rate,
        "frame_rate": recipe.frame_rate,
        "renderer": recipe.renderer,
        "site": site,
        "materials": {"floor": _material(recipe.floors, 90, rng), "walls": _material(recipe.walls, 0, rng)},
        "crowd": {
            "flows": [flow for flow in flows if flow["count"]],
            "groups": {"everyone": group},
            "warm_up": max(0.0, _WARM_UP - EMPTY_FRAMES / recipe.frame_rate),
        },
        "conditions": conditions,
        "doors": site.pop("doors", []),
        "sensors": {SENSOR: camera},
    }, density


def _material(patterns: dict[str, float], most_turn_deg: float, rng: np.random.Generator) -> Keys:
    hue = rng.normal(0.08, 0.04) if rng.random() < 0.7 else rng.random()  # Most stone and wood is warm.
    return {
        "pattern": drawn(patterns, rng),
        "colour": list(colorsys.hsv_to_rgb(hue % 1, 0.6 * rng.beta(1, 3), rng.uniform(0.3, 0.85))),
        "scale": math.exp(rng.uniform(-0.5, 0.5)),
        "turn_deg": rng.uniform(0, most_turn_deg) * (rng.random() < 0.4),
    }


def _site(
    layout: str, half: float, filled: float, upstream: float, camera: list[float], rng: np.random.Generator
) -> tuple[Keys, list[tuple[str, str]]]:
    """The site, and the pairs of zones that people go between.

    The view reaches `half` from the origin, and the crowd `filled`, and `upstream` more against its way, m.
    """
    edge = half + _BEYOND
    across = rng.uniform(1.2, max(1.3, min(half, 3.5))) if layout == "corridor" else edge
    wide = min(filled, across)
    long = min(filled**2 / wide, half + 1)
    zones = {"north": [[-across, edge - 1], [across, edge]], "south": [[-across, -edge], [across, 1 - edge]]}
    site: Keys = {"walkable": [[-across, -edge], [across, edge]], "walls": [], "pillars": []}
    site["tracking_area"] = [[-min(half, across), -half], [min(half, across), half]]
    if layout in ("doorway", "gates"):
        zones |= {
            "before": [[-wide, -long - 1 - upstream / 2], [wide, -1]],
            "after": [[-wide, 1], [wide, long + 1]],
        }
        ways = [("before", "north")] * 3 + [("after", "north"), ("after", "south")]
        site |= _barrier(layout, edge, half, rng)
    else:
        zones["northbound"] = [[-wide, -long - upstream], [wide, long]]
        zones["southbound"] = [[-wide, -long], [wide, long + upstream]]
        ways = [("northbound", "north"), ("southbound", "south")]
    if layout == "corridor":
        site["walls"] = [{"path": [[x, -edge], [x, edge]]} for x in (-across - 0.1, across + 0.1)]
    elif layout in ("open", "hall"):
        zones |= {"east": [[edge - 1, -half], [edge, half]], "west": [[-edge, -half], [1 - edge, half]]}
        zones["eastbound"] = [[-wide - upstream, -long], [wide, long]]
        zones["westbound"] = [[-wide, -long], [wide + upstream, long]]
        ways += [("eastbound", "east"), ("westbound", "west")]
    for centre in rng.uniform(-half, half, (rng.integers(2, 7) * (layout == "hall"), 2)).tolist():
        site["pillars"].append(
            {"centre": centre, "radius": rng.uniform(0.1, 0.5), "height": rng.uniform(2.5, 5)}
        )
    room = min(edge + rng.uniform(0.2, 5), 1.5 * half + 1.5 + _BEYOND)
    corners = np.array([[room, room], [room, -room], [-room, -room], [-room, room]]).tolist()
    sides = [pair for pair in permutations(corners, 2) if pair[0] < pair[1] and np.equal(*pair).any()]
    site["walls"] += [{"path": list(pair), "height": rng.uniform(4, 9)} for pair in sides]
    _clear_view(site, camera)
    return site | {"zones": zones, "areas": sorted({origin for origin, _ in ways})}, ways


def _barrier(layout: str, edge: float, half: float, rng: np.random.Generator) -> Keys:
    """A line of ticket gates, or a wall with an opening, along the x axis."""
    if layout == "doorway":
        post, thickness, height = rng.uniform(0.45, 1.2), rng.uniform(0.1, 0.3), rng.uniform(2.2, 4)
        keys: Keys = {"doors": [{"line": [[-post, 0], [post, 0]]}] * int(post < 0.7)}
    else:
        count, width, machine = (
            int(rng.integers(2, 3 + int(half))),
            rng.uniform(0.55, 0.9),
            rng.uniform(0.15, 0.35),
        )
        shape = {"width": width, "machine_width": machine, "length": rng.uniform(1.0, 1.9)}
        shape |= {"machine_height": rng.uniform(0.85, 1.2), "service_time": rng.uniform(0.7, 2.5)}
        centres = (np.arange(count) - (count - 1) / 2) * (width + machine)
        keys = {
            "gates": {f"{x:.2f}": shape | {"centre": [x, 0], "direction": "both"} for x in centres.tolist()}
        }
        post, thickness, height = centres[-1] + width / 2 + machine / 2, 0.08, rng.uniform(0.9, 1.4)
    ends = [[[side * post, 0], [side * edge, 0]] for side in (-1, 1)]
    return keys | {"walls": [{"path": path, "thickness": thickness, "height": height} for path in ends]}


def _clear_view(site: Keys, camera: list[float]) -> None:
    """What would hide the middle of the scene becomes a fence, and people keep away from a low camera."""
    sight = shapely.LineString([camera[:2], [0, 0]])
    beside = shapely.Point(camera[:2]).buffer(1)
    for wall in site["walls"]:
        line = shapely.LineString(wall["path"])
        is_in_the_way = line.intersects(sight.buffer(0.3)) and line.distance(shapely.Point(0, 0)) > 1.2
        if is_in_the_way or (line.intersects(beside) and wall.get("height", 3) > camera[2] - 0.5):
            wall["height"] = min(wall.get("height", 3), _FENCE)
    site["pillars"] = [one for one in site["pillars"] if math.dist(one["centre"], camera[:2]) > 2]
    if camera[2] < 2.4:
        site["pillars"].append({"centre": camera[:2], "radius": 1.0, "height": 0.001})


def _rounded(value: Any) -> Any:
    """So that a stored scenario is short, and is the very one that was filmed."""
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_rounded(inner) for inner in value]
    return round(float(value), 4) if isinstance(value, float) else value
