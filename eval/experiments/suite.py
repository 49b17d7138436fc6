"""The standard suite: fixed scenes that every tracker runs on the same seeds."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from eval.experiments.jobs import Job, Observation, RealPaths
from eval.experiments.study import Plan, Study
from sim.common.errors import InputError
from sim.common.version import plugin_version
from sim.scenario.loading import BUNDLED, load_scenario
from tracker.settings import tracker_settings
from tracker.tracking import check_tracker

log = logging.getLogger("crowdtwin")

SUITE = "suite"
VERSION = 3  # Raise it with any change to a scene, or to what the scenes' conditions mean.
SCENES = (
    *("gates", "dense", "low_camera", "low_rate", "doorway", "occlusions"),
    *("lasers", "sparse_points", "silhouettes", "fusion", "students", "zara"),
)
REFERENCE = "default"
_REAL_PATHS = {"students": "ucy/students001.txt", "zara": "ucy/crowds_zara01.txt"}
_FIRST_SEED, _SEEDS = 100, 5
_QUICK_SHARE = 1 / 3  # Of each scene's duration.


def suite_plan(
    *,
    quick: bool,
    seeds: int | None,
    overrides: Sequence[str],
    trackers: Sequence[str],
    motions: Sequence[str],
    seed: int | None = None,
) -> Plan:
    if overrides:
        raise InputError(
            "--set: the suite's scenes are fixed. Copy one into a study of your own to change it."
        )
    count = _SEEDS if seeds is None else seeds
    if not 1 <= count <= 1000:
        raise InputError(f"--seeds: {count} is out of range. Give 1 to 1,000.")
    first = _FIRST_SEED if seed is None else seed
    if first < 0:
        raise InputError(f"--seed: {first} is out of range. Give 0 or more.")
    entries, cells, jobs = _entries(trackers, motions), [], []
    for scene, paths in _scenes().items():
        scenario = load_scenario(BUNDLED / SUITE / f"{scene}.yaml")
        duration = round(scenario.duration * (_QUICK_SHARE if quick else 1), 3)
        for name, observation in entries.items():
            for number in range(first, first + count):
                cells.append({"scene": scene, "tracker": name})
                jobs.append(
                    Job(
                        scenario.model_copy(update={"seed": number, "duration": duration}), observation, paths
                    )
                )
    title = f"The standard suite, version {VERSION}{', quick form' * quick}"
    study = Study(title=title, scenario=SUITE, grid={"scene": [], "tracker": []}, measures=("idf1", "hota"))
    return Plan(f"{SUITE}{'-quick' * quick}", study, cells, jobs)


def _scenes() -> dict[str, RealPaths | None]:
    data = Path(os.environ.get("CROWDTWIN_DATA") or os.devnull).absolute()
    if missing := [scene for scene, file in _REAL_PATHS.items() if not (data / file).is_file()]:
        log.warning(
            "Left out: %s. Set CROWDTWIN_DATA to a folder with %s.",
            *(" and ".join(names) for names in (missing, [_REAL_PATHS[scene] for scene in missing])),
        )
    real = {
        scene: RealPaths(file=str(data / file), format="sgan", fps=25) for scene, file in _REAL_PATHS.items()
    }
    return {scene: real.get(scene) for scene in SCENES if scene not in missing}


def _entries(trackers: Sequence[str], motions: Sequence[str]) -> dict[str, Observation]:
    entries = {
        REFERENCE: Observation(tracker=tracker_settings()),
        "logit-extended": Observation(tracker=tracker_settings(motion="logit-extended")),
        "random walk, 100 particles": Observation(
            tracker=tracker_settings(motion="random-walk", particles=100)
        ),
        "published": Observation(tracker=tracker_settings("published")),
    }
    for name in motions:
        check_tracker(settings := tracker_settings(motion=name), None, 0)
        entries[name] = Observation(tracker=settings, plugin_version=plugin_version(name))
    for name in trackers:
        check_tracker(settings := tracker_settings(), name, 0)
        entries[name] = Observation(tracker=settings, plugin=name, plugin_version=plugin_version(name))
    return entries
