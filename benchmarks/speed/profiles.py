"""Where the processor's time goes, in the work that misses a target.

Each part is timed on the threads that do it. The whole is the time of the process.
"""

import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial, wraps
from pathlib import Path
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

from against_box_trackers import pets
from eval import report
from harness import Bench, Table, Tables, in_parallel
from sim import load_scenario, simulate
from speed.boxes import tracking_of
from speed.points import filtered, walking_points
from tracker import track

_DURATION = 30  # s
_DEPTH = "tracker.sensors.depth"
# The functions of each part. None of them calls another of the same work.
_FILMING = {
    "OpenGL": ["sim.render.pyrender_backend.PyrenderBackend.draw"],
    "stereo matching": ["sim.world.stereo.StereoMatcher.depth"],
    "true depth and labels": ["sim.render.stage.Stage.geometry", "sim.sensors.stereo.camera.labels_of"],
    "writing images": ["sim.sensors.stereo.camera.write_image"],
    "posing bodies": ["sim.render.cast.Cast.pose"],
    "the crowd": ["sim.crowd.furnished.Furnished.at"],
}
_TRACKING = {
    "weighing particles": [f"{_DEPTH}.likelihoods.silhouette_kernels.score_particles"],
    "choosing their pixels": [f"{_DEPTH}.likelihoods.silhouette.Silhouette._rays"],
    "the network": [f"{_DEPTH}.network.Network.look"],
    "background and self-checks": [f"{_DEPTH}.scene.Scene.view_of"],
    "decoding": ["sim.formats.images._decode"],
}
_REPORTING = {
    "drawing the video": ["eval.reporting.mosaic.Mosaic.at"],
    "plots": ["matplotlib.figure.Figure.savefig"],
    "scoring": ["eval.reporting.page.evaluate"],
}
_DETECTIONS = {
    "particle kernels": [
        "tracker.core.prediction.move",
        "tracker.core.prediction.systematic",
        "tracker.core.prediction.random_words",
        "tracker.core.kernel_density._predicted",
        "tracker.core.kernel_density._updated",
        "tracker.core.kernel_density.random_words",
        "tracker.filtering.weights.Weights.moments",
    ],
    "life cycle, learning the scene and rows": ["tracker.fusion.Fusion.close_frame"],
}


def _shares(work: Callable[[], Any], parts: dict[str, list[str]]) -> tuple[float, str]:
    """The processor's seconds, and the parts in words."""
    spent = Counter[str]()

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            started, result = time.thread_time(), function(*arguments, **options)
            spent[part] += time.thread_time() - started  # type: ignore[assignment]
            return result

        return call

    with ExitStack() as patches:
        for part, names in parts.items():
            for name in names:
                patches.enter_context(patch(name, timed(part, resolve_name(name))))
        started = time.process_time()
        work()
        whole = time.process_time() - started
    shares = [*spent.most_common(), ("the rest", whole - spent.total())]
    return whole, ", ".join(f"{part} {seconds / whole:.0%}" for part, seconds in shares)


def _rows(seed: int) -> list[list[str]]:
    if hasattr(os, "sched_setaffinity"):  # The libraries then start no threads of their own.
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    with tempfile.TemporaryDirectory() as scratch:
        for duration in (2, _DURATION):  # The first loads the kernels.
            run, scenario = Path(scratch, str(duration)), load_scenario("gate", seed=seed, duration=duration)
            found = {
                "`simulate`": _shares(partial(simulate, scenario, run), _FILMING),
                "`track`": _shares(partial(track, run), _TRACKING),
                "`report`": _shares(partial(report, run), _REPORTING),
            }
    rows = [
        [name, f"{1e3 * whole / scenario.frame_count:.0f}", text] for name, (whole, text) in found.items()
    ]
    points, boxes = walking_points(20, 100, seed), pets().without_images()
    for name, work, frames in (
        ("Filtering 20 points", partial(filtered, points), len(points)),
        ("Tracking real boxes", tracking_of(boxes), len(boxes.numbers)),
    ):
        work()
        whole, text = _shares(work, _DETECTIONS)
        rows.append([name, f"{1e3 * whole / frames:.0f}", text])
    return rows


def tables(bench: Bench) -> Tables:
    yield Table(
        "speed-profile", ["Work", "One core, ms a frame", "Parts"], in_parallel(_rows, [bench.seed])[0]
    )
