"""The `calibrate` command."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.memory import as_path
from sim.formats.output import check_free
from sim.formats.recording import Recording, open_recording
from sim.formats.rewriting import keys_of, write_recording
from sim.formats.source import Source
from tracker.calibration.adjustment import DELAY
from tracker.calibration.datum import FLOOR, tied
from tracker.calibration.result import Calibrated, SensorEstimate
from tracker.calibration.search import networks_of
from tracker.calibration.walkers import Placement, Walkers, walkers_of
from tracker.core.device import Device
from tracker.registry import KINDS
from tracker.settings import TrackerSettings
from tracker.video.recordings import as_recording, find_missing_boxes

log = logging.getLogger("crowdtwin")

MAX_CLOCK_ERROR = 30.0  # s
_DETERMINED = {"position": 0.2, "heading": math.radians(2), "clock": 0.08}  # Greatest standard errors.
_WALKING = 1.0  # m/s
_GUESSED = 0.2, math.radians(3)  # A pose that moves or turns by more was only a guess.


def calibrate(
    recording: str | Path,
    output: str | Path,
    *,
    anchor: str | None = None,
    duration: float = 300.0,
    clock_error: float = 1.0,
    settings: TrackerSettings | None = None,
    detector: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Calibrated:
    """Estimate the sensors' poses and clock offsets from the floor and from people who walk by.

    Args:
        recording: A recording's folder or YAML file, a bag, or a video.
        output: The new YAML file to write.
        anchor: A sensor whose pose and clock are known. Without it, the coordinates are those of the stated
            poses that agree with each other, or else of the site's walls and pillars, or else of the first
            sensor.
        duration: How much of the recording to use, from its start, s.
        clock_error: The largest clock offset to search, s.
        settings: The tracker's settings. By default, the preset `default`.
        detector: What finds people in a video that has no boxes, as in `run_video`.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The file, and the estimates with their standard errors.
    """
    if not duration > 0:
        raise InputError(f"--duration: {duration:g} is not a length of time. Give seconds above 0.")
    if not 0 <= clock_error <= MAX_CLOCK_ERROR:
        raise InputError(
            f"--clock-error: give 0 to {MAX_CLOCK_ERROR:g} seconds. For more, first set a rough time_offset."
        )
    file, settings = as_path(output), settings or TrackerSettings()
    check_free(file, force=force)
    opened = open_recording(as_recording(recording, detector, progress=progress))
    find_missing_boxes(opened, opened.description.sensors, detector, progress=progress)
    anchor = anchor and opened.sensor_name(anchor)
    keys, sources = keys_of(opened), _sources(opened, duration)
    devices = [device for source in sources for device in KINDS[source.kind].devices(source, settings)]
    origin = min(source.start for source in sources)
    every = _tracked(devices, settings, origin, progress, [])
    networks, placements = networks_of(every, clock_error)
    if len(devices) > 1:
        guessed = _guessed(every, networks, placements)
        devices = [
            one.rough_guess() if is_guess else one for one, is_guess in zip(devices, guessed, strict=True)
        ]
    if devices != [one.device for one in every]:
        every = _tracked(devices, settings, origin, progress, every)
        networks, placements = networks_of(every, clock_error)
    estimates = {}
    for network in networks:
        own = [every[index] for index in network]
        for estimate in _written(
            own, [placements[index] for index in network], opened, anchor, keys["sensors"]
        ):
            estimates[estimate.name] = estimate
    _warn(found := tuple(estimates[device.name] for device in devices), networks, devices)
    opened.check_unchanged()
    write_recording(keys, opened, file, force=force)
    return Calibrated(file, found)


def _sources(recording: Recording, duration: float) -> list[Source]:
    recording.sensor_names("all")
    sources = [recording.sensed(name, may_lack_pose=True) for name in recording.description.sensors]
    sources = [source for source in sources if source.has_frames] or recording.sources()
    recording.clock(sources)  # It refuses sensors that are on different clocks.
    end = max(source.start for source in sources) + duration
    counts = [int(np.searchsorted(one.time_of(np.asarray(one.numbers)), end)) for one in sources]
    return [replace(one, frame_count=max(count, 1)) for one, count in zip(sources, counts, strict=True)]


def _tracked(
    devices: Sequence[Device],
    settings: TrackerSettings,
    origin: float,
    progress: bool,
    known: Sequence[Walkers],
) -> list[Walkers]:
    done = {one.device: one for one in known}
    for order, device in enumerate(devices):
        device.order = order
        if len(devices) == 1:
            return [Walkers(device, *np.empty((5, 0)))]
        if device not in done:
            log.info("Following the walkers with %s alone.", device.name)
            done[device] = walkers_of(device, settings, origin, progress)
    return [done[device] for device in devices]


def _guessed(
    every: Sequence[Walkers], networks: Sequence[Sequence[int]], placements: Sequence[Placement]
) -> Array:
    """Whether each device's stated pose has a wrong tilt, or agrees with that of no other."""
    guessed = np.array([one.device.tilt_error > _GUESSED[1] for one in every])
    for network in networks:
        for index in network if len(network) > 1 else ():
            moves = [
                placements[index].move.then(placements[other].move.inverse())
                for other in network
                if other != index
            ]
            guessed[index] |= all(
                abs(move.shift) > _GUESSED[0] or abs(move.turn) > _GUESSED[1] for move in moves
            )
    return guessed


def _written(
    every: Sequence[Walkers],
    placements: Sequence[Placement],
    recording: Recording,
    anchor: str | None,
    sensors: dict[str, Any],
) -> list[SensorEstimate]:
    """Adjust one network, and put the result into its sensors' keys."""
    if len(every) == 1:
        results, reference = [(placements[0], np.full(4, np.inf), 0)], ""
    else:
        found = tied(every, placements, recording.description.site, anchor)
        every_error = [
            _errors(*parts) for parts in zip(found.result.covariances, found.relative, strict=True)
        ]
        results = list(zip(found.result.placements, every_error, found.result.people, strict=True))
        reference = found.reference
    estimates = []
    for walkers, (placement, errors, people) in zip(every, results, strict=True):
        device, keys = walkers.device, sensors[walkers.device.source.name]
        known = dict(
            zip(_DETERMINED, (float(errors[:2].max()), float(errors[2]), float(errors[DELAY])), strict=True)
        )
        known = {name: error for name, error in known.items() if error <= _DETERMINED[name]}
        if "clock" not in known and known.get("position", 0) > _DETERMINED["clock"] * _WALKING:
            del known["position"]  # Walkers who all go one way confound the two.
        is_placed = "position" in known and "heading" in known
        if not is_placed and (device.source.has_pose or not reference):
            placement = replace(Placement.stated(device), delay=placement.delay)
        if placement.values[device.pose_values].any() or (
            (device.is_levelled and device.has_pose) or (reference and not device.source.has_pose)
        ):
            device.write(keys, placement.move, placement.extras)
        delay, stated = (
            placement.delay * ("clock" in known),
            recording.description.sensors[device.source.name].time_offset,
        )
        if delay:
            keys["time_offset"] = round(stated + delay, 4)
        position, heading = placement.move.of(device.pivot), known.get("heading")
        estimate = SensorEstimate(
            device.name,
            (position.real, position.imag),
            abs(placement.move.shift),
            known.get("position"),
            math.degrees(placement.move.turn),
            heading and math.degrees(heading),
            stated + delay,
            delay,
            known.get("clock"),
            people,
            reference,
            tuple(name for name in _DETERMINED if name not in known),
            *_levelling(recording.sensed(device.source.name, may_lack_pose=True), keys),
        )
        _note_uncertainty(keys, estimate)
        estimates.append(estimate)
    return estimates


def _levelling(stated: Any, keys: dict[str, Any]) -> tuple[float, float]:
    """How far a camera's new pose is above its stated one, m, and tilted from it, degrees."""
    if not (stated.has_pose and hasattr(stated, "camera") and "rotation" in (pose := keys.get("pose") or {})):
        return 0.0, 0.0
    position, axes = (
        (stated.camera.centre, stated.lens_axes(stated.camera))
        if hasattr(stated, "lens_axes")
        else (stated.lens.position, stated.lens.axes)
    )
    tilt = np.linalg.norm(np.array(pose["rotation"])[:, 2] - axes[:, 2])
    return float(pose["position"][2] - position[2]), math.degrees(tilt)


def _errors(covariance: Array, relative: Array) -> Array:
    """Of x, y, turn and delay. A stated pose that the walkers say nothing of is not thereby confirmed."""
    own, by_walkers = (np.hypot(np.sqrt(np.diag(one)[:4]), FLOOR) for one in (covariance, relative))
    position, *others = _DETERMINED.values()
    return np.where(by_walkers > 2 * np.array([position, position, *others]), by_walkers, own)


def _note_uncertainty(keys: dict[str, Any], estimate: SensorEstimate) -> None:
    """Scanners share their sensor's, which is the worst of theirs."""
    own = {"position": estimate.position_se, "heading_deg": estimate.heading_se_deg, "time": estimate.time_se}
    others = keys.get("uncertainty", {})
    if found := {name: round(max(error, others.get(name, 0)), 4) for name, error in own.items() if error}:
        keys["uncertainty"] = others | found


def _warn(
    estimates: Sequence[SensorEstimate], networks: Sequence[Sequence[int]], devices: Sequence[Device]
) -> None:
    for one in estimates:
        if len(devices) == 1:
            log.warning(
                "%s is the only sensor, so the walkers do not determine its position, heading or clock.",
                one.name,
            )
        elif not one.measured_from:
            log.warning(
                "%s: the walkers do not determine its position, heading or clock, since it shares too few "
                "with any other sensor. Let views overlap by a metre or more, or raise --clock-error.",
                one.name,
            )
        elif one.undetermined:
            log.warning(
                "%s: the walkers do not determine its %s. Record for longer, with people who walk both ways "
                "and across the overlap.",
                *(one.name, " or ".join(one.undetermined)),
            )
    if len(groups := [network for network in networks if len(network) > 1]) > 1:
        listed = "; ".join(", ".join(devices[index].name for index in sorted(group)) for group in groups)
        log.warning("These groups share no walkers, so they are not calibrated to each other: %s.", listed)
