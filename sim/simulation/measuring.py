"""Runs every sensor of a scenario at its own rate, and writes the truth at the scenario's."""

import heapq
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from sim.common.ahead import Worker
from sim.common.progress import with_progress
from sim.conditions.clocks import clock_offset, exposures
from sim.conditions.settings import Conditions
from sim.formats.timing import Timing
from sim.scenario.schema import Scenario
from sim.sensors.registry import KINDS
from sim.sensors.rig import Exposed, Installation, Rig, Shot
from sim.simulation.truth_writer import TruthWriter
from sim.world.people import People, Snapshot

_TRUTH = ""  # No sensor has this name.
_AHEAD = 5  # Instants that may wait to be written. The truth's own are among them, and take no time.
_STALE = 1.5  # A sensor's last frame stands for the present for so many of its intervals.

_Frame = tuple[int, bool]  # Its number, and whether it is lost.


def measure(
    scenario: Scenario, rigs: Mapping[str, Any], people: People, run: Path, truth: TruthWriter, progress: bool
) -> dict[str, Any]:
    """Write every frame, and return the `sensors` and the `renderer` of recording.yaml.

    Three threads overlap: one renders, one adds noise and writes the truth, and one matches stereo pairs.
    """
    timings = _timings(scenario, rigs)
    with ExitStack() as stack:
        film: Any = None
        if any(rig.films for rig in rigs.values()):
            from sim.simulation.filming import Film  # Slow to import, and not needed for paths alone.

            film = stack.enter_context(closing(Film(scenario, people.travellers)))
        devices, offsets, matcher = {}, {}, stack.enter_context(Worker(_AHEAD))
        for position, (name, rig) in enumerate(rigs.items()):
            stage = partial(lambda own, cameras_at, lag: film.stage(own, cameras_at, lag), name)
            # The first sensor's clock is the recording's, and it is the one that gets a knock.
            offsets[name] = clock_offset(scenario.conditions, scenario.seed, name) if position else 0.0
            installation = Installation(
                *(name, run, scenario.site, people.travellers, scenario.seed, truth, stage),
                scenario.conditions,
                0.0 if position else scenario.duration,
                matcher.submit,
            )
            devices[name] = KINDS[rig.type].device(rig, installation)
        latest: dict[str, tuple[float, Mapping[int, float]]] = {}
        lost: dict[str, list[int]] = {name: [] for name in devices}

        def write(snapshot: Snapshot, frames: dict[str, _Frame], shots: dict[str, Shot]) -> None:
            for name in devices:
                if name in frames:
                    number, is_lost = frames[name]
                    shares = devices[name].record(Exposed(number, snapshot, shots.get(name), is_lost))
                    latest[name] = snapshot.time + _STALE / timings[name].frame_rate, shares
                    lost[name] += [number] * is_lost
            if _TRUTH in frames:
                truth.add(
                    frames[_TRUTH][0], snapshot, _visibility(latest, snapshot.time) if devices else None
                )

        writer = stack.enter_context(Worker(_AHEAD))
        steps = with_progress(
            range(scenario.frame_count),
            "Filming" if film else "Simulating",
            scenario.frame_count,
            show=progress,
        )
        for time, frames in _instants(timings, scenario):
            if _TRUTH in frames:
                next(steps)
            snapshot = people.at(time)
            if not film:
                write(snapshot, frames, {})
                continue
            drawn = film.draw(snapshot, list(frames))
            writer.submit(partial(write, snapshot, frames, drawn))
        writer.finish()
        matcher.finish()
        next(steps, None)
    sensors = {}
    for name, device in devices.items():
        truth.note(name, clock_offset=offsets[name] + 0.0, dropped_frames=lost[name])
        stated = timings[name].model_copy(update={"time_offset": timings[name].time_offset + offsets[name]})
        sensors[name] = _timed(device.files, stated, timings[_TRUTH])
    return ({"renderer": film.backend.name} if film else {}) | {"sensors": sensors}


def instants_of(scenario: Scenario) -> list[float]:
    """Every time at which the truth is written or a sensor takes a frame, s."""
    return [time for time, _ in _instants(_timings(scenario, scenario.sensors), scenario)]


def _timings(scenario: Scenario, rigs: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: rig.timing(scenario.frame_rate, scenario.duration)
        for name, rig in {_TRUTH: Rig(), **rigs}.items()
    }


def _instants(timings: Mapping[str, Any], scenario: Scenario) -> Iterator[tuple[float, dict[str, _Frame]]]:
    """Each time, with the frame that each sensor takes then."""

    def frames(name: str, own: Any) -> Iterator[tuple[float, str, _Frame]]:
        conditions = Conditions() if name == _TRUTH else scenario.conditions
        taken = exposures(conditions, scenario.seed, name, own.time_offset, own.frame_rate, own.frame_count)
        return ((time, name, (number, is_lost)) for number, (time, is_lost) in enumerate(taken))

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
