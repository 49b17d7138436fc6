"""Runs every sensor of a scenario at its own rate, and writes the truth at the scenario's."""

import heapq
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from sim.common.progress import with_progress
from sim.formats.timing import Timing
from sim.scenario.schema import Scenario
from sim.sensors.registry import KINDS
from sim.sensors.rig import Exposed, Installation, Rig
from sim.simulation.truth_writer import TruthWriter
from sim.world.people import People, Snapshot

_TRUTH = ""  # No sensor has this name.
_STALE = 1.5  # A sensor's last frame stands for the present for so many of its intervals.


def measure(
    scenario: Scenario, rigs: Mapping[str, Any], people: People, run: Path, truth: TruthWriter, progress: bool
) -> dict[str, Any]:
    """Write every frame, and return the `sensors` and the `renderer` of recording.yaml.

    Each frame is drawn while a second thread matches and writes the one before.
    """
    timings = _timings(scenario, rigs)
    with ExitStack() as stack:
        film: Any = None
        if any(rig.films for rig in rigs.values()):
            from sim.simulation.filming import Film  # Slow to import, and not needed for paths alone.

            film = stack.enter_context(closing(Film(scenario, people.travellers)))
        devices = {}
        for name, rig in rigs.items():
            stage = partial(lambda own, eyes: film.stage(own, eyes), name)
            installation = Installation(
                name, run, scenario.site, people.travellers, scenario.seed, truth, stage
            )
            devices[name] = KINDS[rig.type].device(rig, installation)
        latest: dict[str, tuple[float, Mapping[int, float]]] = {}

        def write(snapshot: Snapshot, frames: dict[str, int], meshes: Any, images: dict[str, Any]) -> None:
            for name in devices:
                if name in frames:
                    shares = devices[name].record(
                        Exposed(frames[name], snapshot, meshes, images.get(name, []))
                    )
                    latest[name] = snapshot.time + _STALE / timings[name].frame_rate, shares
            if _TRUTH in frames:
                truth.add(frames[_TRUTH], snapshot, _visibility(latest, snapshot.time) if devices else None)

        writer = stack.enter_context(ThreadPoolExecutor(1))
        writing: Future[None] | None = None
        steps = with_progress(
            range(scenario.frame_count),
            "Filming" if film else "Simulating",
            scenario.frame_count,
            show=progress,
        )
        for time, frames in _instants(timings):
            if _TRUTH in frames:
                next(steps)
            snapshot = people.at(time)
            if not film:
                write(snapshot, frames, {}, {})
                continue
            drawn = film.draw(snapshot, list(frames))
            if writing:
                writing.result()
            writing = writer.submit(write, snapshot, frames, *drawn)
        if writing:
            writing.result()
        next(steps, None)
    sensors = {name: _timed(device.files, timings[name], timings[_TRUTH]) for name, device in devices.items()}
    return ({"renderer": film.backend.name} if film else {}) | {"sensors": sensors}


def instants_of(scenario: Scenario) -> list[float]:
    """Every time at which the truth is written or a sensor takes a frame, s."""
    return [time for time, _ in _instants(_timings(scenario, scenario.sensors))]


def _timings(scenario: Scenario, rigs: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: rig.timing(scenario.frame_rate, scenario.duration)
        for name, rig in {_TRUTH: Rig(), **rigs}.items()
    }


def _instants(timings: Mapping[str, Any]) -> Iterator[tuple[float, dict[str, int]]]:
    """Each time, with the frame that each sensor takes then."""

    def frames(name: str, own: Any) -> Iterator[tuple[float, str, int]]:
        return ((own.time_offset + frame / own.frame_rate, name, frame) for frame in range(own.frame_count))

    every = heapq.merge(*(frames(name, own) for name, own in timings.items()))
    for _, group in groupby(every, key=lambda one: round(one[0], 7)):
        taken = list(group)
        yield min(taken, key=lambda one: one[1])[0], {name: frame for _, name, frame in taken}


def _visibility(latest: Mapping[str, tuple[float, Mapping[int, float]]], time: float) -> dict[int, float]:
    best: dict[int, float] = {}
    for until, shares in latest.values():
        for person, share in shares.items() if time < until else ():
            best[person] = max(share, best.get(person, 0.0))
    return best


def _timed(files: Any, own: Timing, usual: Timing) -> Any:
    keys = ("frame_rate", "frame_count", "time_offset")
    is_usual = all(getattr(own, key) == getattr(usual, key) for key in keys)
    return files if is_usual else files.model_copy(update={key: getattr(own, key) for key in keys})
