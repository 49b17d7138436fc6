"""A laser scanner in a bag."""

import math
from functools import partial
from typing import Any

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.bags.bag import Bag, TopicStream
from sim.formats.sensors.laser.files import LaserFiles
from sim.world.scanners import MAX_BEAMS


def lasers_in(bag: Bag) -> dict[str, dict[str, Any]]:
    """The keys of each scanner, by its topic, and by its frame too where several share a topic."""
    found: dict[str, dict[str, Any]] = {}
    for topic in bag.of_type("LaserScan"):
        if len(frames := bag.frames(topic)) > 1:
            found |= {f"{topic}/{frame.strip('/')}": {"topic": topic, "frame_id": frame} for frame in frames}
        else:
            found[topic] = {"topic": topic}
    return found


def from_bag(files: LaserFiles, bag: Bag) -> tuple[LaserFiles, TopicStream]:
    """The keys with the beams of the first scan, and the stream of ranges (1, beams), m."""
    topics = bag.of_type("LaserScan")
    if not files.topic and len(topics) > 1:
        raise InputError(f"{bag.path}: has the scans {', '.join(topics)}. Name one with `topic`.")
    topic = bag.checked(files.topic or "".join(topics), "LaserScan")
    if files.frame_id not in (frames := bag.frames(topic)) and (files.frame_id or len(frames) > 1):
        raise InputError(
            f"{bag.path}: {topic} has the scanners {', '.join(frames)}. Name one with `frame_id`."
        )
    first = bag.first(topic, files.frame_id)
    beams, step = len(first.ranges), float(first.angle_increment)
    if not (
        1 < beams <= MAX_BEAMS
        and 0 < abs(step) < 0.2
        and abs(step) * (beams - 2) < 2.01 * math.pi
        and math.isfinite(first.angle_min)
    ):
        raise InputError(
            f"{bag.path}: {topic} has {beams:,} beams, {math.degrees(step):g}° apart. "
            f"A scan has 2 to {MAX_BEAMS:,}, within one turn."
        )
    middle = math.degrees(first.angle_min + step * (beams - 1) / 2) * (-1 if files.upside_down else 1)
    scanner = files.scanners[0]
    beam_keys = {
        "scanners": (scanner.model_copy(update={"yaw_deg": scanner.yaw_deg + middle}),),
        "span_deg": math.degrees(abs(step)) * (beams - 1),
        "step_deg": math.degrees(abs(step)),
        "scans": 1,
        "range_unit": 1.0,
        "upside_down": files.upside_down != (step < 0),
        "max_range": files.max_range or (float(first.range_max) if 0 < first.range_max < math.inf else None),
    }
    return files.model_copy(update=beam_keys), TopicStream(
        bag, topic, partial(_ranges, first), files.frame_id
    )


def _ranges(first: Any, scan: Any) -> Array:
    """On the beams of the first scan, since those of a spinning scanner differ from turn to turn."""
    ranges = np.nan_to_num(np.asarray(scan.ranges, float), posinf=0, neginf=0)
    ranges[(ranges < scan.range_min) | ((ranges >= scan.range_max) & (scan.range_max > 0))] = 0
    if not (len(ranges) and scan.angle_increment and math.isfinite(scan.angle_min + scan.angle_increment)):
        raise ValueError("it has no beams")
    angles = first.angle_min + first.angle_increment * np.arange(len(first.ranges))
    beams = np.rint((angles - scan.angle_min) / scan.angle_increment).clip(-1, len(ranges)).astype(int)
    return np.append(ranges, 0)[beams][None]
