"""Filming one clip. This runs on a worker, which may share no disk with the command."""

import json
from dataclasses import fields, replace

import numpy as np

from eval.datasets.clips import Clip, File, clip_files
from eval.datasets.recipe import Recipe
from eval.datasets.scenes import EMPTY_FRAMES, SENSOR, random_scene
from eval.experiments.notes import kept_warnings
from sim.crowd.crowd import Crowd
from sim.crowd.furnished import Furnished
from sim.formats.description import Description
from sim.formats.run_folder import RECORDING
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.truth import TruthFiles
from sim.formats.yaml_files import read_yaml
from sim.simulation.simulate import record
from sim.world.people import People, Snapshot

FACTS = "scene.json"  # A clip is whole once it has this file.


class _Late:
    """People and things who appear only at a time."""

    def __init__(self, people: People, start: float) -> None:
        self._people, self._start = people, start
        self.travellers, self.gates_used = people.travellers, people.gates_used

    def at(self, time: float) -> Snapshot:
        now = self._people.at(time)
        if time >= self._start:
            return now
        values = {field.name: getattr(now, field.name) for field in fields(now)}
        arrays = {name: own[:0] for name, own in values.items() if isinstance(own, np.ndarray)}
        return replace(now, things=(), **arrays)  # type: ignore[arg-type]


def film(recipe: Recipe, clip: Clip) -> tuple[list[File], bytes]:
    """The clip's files, and apart from them the contents of its `FACTS`."""
    scene = random_scene(recipe, clip.number)
    scenario, crowd = scene.scenario, Crowd(scene.scenario)
    people = _Late(Furnished(crowd, scenario, crowd.furniture), (EMPTY_FRAMES - 0.5) / recipe.frame_rate)
    with kept_warnings() as warnings:
        run = record(scenario, people, None, render=True, force=False, progress=False, in_memory=True).folder
    camera = read_yaml(run / RECORDING).validated(Description).sensors[SENSOR]
    assert isinstance(camera, SensorFiles)
    files = list(clip_files(run, SENSOR, camera, recipe.frame_rate, clip, skipped=EMPTY_FRAMES))
    for frame in range(EMPTY_FRAMES):
        for pattern in (str(camera.colour or camera.left), str(camera.depth)):
            files.append(
                (f"{clip.folder}/empty/{frame + 1}{pattern[-4:]}", (run / (pattern % frame)).read_bytes())
            )
    files.append((f"{clip.folder}/scenario.yaml", TruthFiles(run).scenario.read_bytes()))
    return files, json.dumps(scene.facts | {"warnings": warnings}).encode()
