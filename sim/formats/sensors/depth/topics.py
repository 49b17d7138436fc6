"""A depth camera or a stereo pair in a bag: which topics are its own, and what they say of its lenses."""

import logging
import re
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.spatial.transform import Rotation

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.bags.bag import Bag, TopicStream
from sim.formats.bags.images import IMAGE_TYPES, colour_of, encoding_of, has_levels, levels_of
from sim.formats.calibration.result import lens_fields, model_named
from sim.formats.calibration.ros import as_captured, ros_pair
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.streams.stream import Stream
from sim.vision.lenses import Lens, SecondLens

log = logging.getLogger("crowdtwin")

_SIDES = (("left", "right"), ("infra1", "infra2"), ("Infrared_1", "Infrared_2"), ("cam0", "cam1"))
_ALIGNED = re.compile(r"aligned|registered", re.IGNORECASE)


def cameras_in(bag: Bag) -> dict[str, dict[str, Any]]:
    """The keys of each camera with depth or two cameras, by its main topic."""
    every = bag.of_type(*IMAGE_TYPES)
    images = [one for one in every if one.rpartition("/")[0] not in every]  # Not also its compressed copy.
    depths = [one for one in images if _is_depth(bag, one)]
    found: dict[str, dict[str, Any]] = {}
    for depth in sorted(depths, key=lambda one: not _ALIGNED.search(one)):
        # One camera often gives its depth twice, raw and aligned to its colour.
        if not any(_device_of(depth) == _device_of(other) for other in found):
            pictures = [one for one in images if one not in depths and one.startswith(_device_of(depth))]
            colours = [one for one in pictures if re.search("colou?r|rgb", one, re.IGNORECASE)]
            colour = min(colours, key=lambda one: "rect" not in one, default=None)
            found[depth] = {"depth": depth, "colour": colour}
    for left in () if found else sorted(images, key=lambda one: "rect" not in one):
        for ours, theirs in _SIDES:
            is_new = not any(other.rpartition(ours)[0] == left.rpartition(ours)[0] for other in found)
            if ours in left and is_new and (right := theirs.join(left.rsplit(ours, 1))) in images:
                found[left] = {"left": left, "right": right}
    return found


def _device_of(topic: str) -> str:
    """What stands before the name of its stream. Any other name with "depth" in it is a device's own."""
    streams = r"(?i)/(?:sensor_\d|(?:aligned_)?depth(?:_to_\w+|_registered)?|stereo|image\w*)(?=/|$)"
    return re.split(streams, topic, maxsplit=1)[0] + "/"


def _is_depth(bag: Bag, topic: str) -> bool:
    """By its encoding. mono16 may also be an infrared picture, so there the name decides."""
    if not has_levels(first := bag.first(topic)):
        return False
    stream = topic.removeprefix(_device_of(topic)).lower()
    is_picture = re.search(
        r"(?<![a-z])(ir|infra|left|right|cam\d|mono|conf|amp|therm|dispar)", stream or topic
    )
    return "depth" in stream or not (
        is_picture or (encoding_of(first) == "mono16" and "depth" not in topic.lower())
    )


def from_bag(files: SensorFiles, bag: Bag) -> tuple[SensorFiles, list[Stream]]:
    """The keys with whatever the bag adds to them, and the streams."""
    if not (files.depth or files.left):
        cameras = cameras_in(bag)
        if len(cameras) != 1:
            raise InputError(
                f"{bag.path}: name the camera's topics with `depth`, or `left` and `right`. {bag.listing()}"
            )
        files = files.model_copy(update=next(iter(cameras.values())))
    main = bag.checked(str(files.depth or files.left), *IMAGE_TYPES)
    other = files.colour or files.left if files.depth else files.right
    other = other and bag.checked(other, *IMAGE_TYPES)
    try:
        added = (
            _depth_keys(files, bag, main, other)
            if files.depth
            else _stereo_keys(files, bag, main, str(other))
        )
    except (ValidationError, ValueError, ArithmeticError):
        raise InputError(
            f"{bag.path}: the CameraInfo of {main} is not that of a calibrated camera. Add `camera`."
        ) from None
    files = files.model_copy(update=added)
    streams: list[Stream] = [TopicStream(bag, main, levels_of if files.depth else colour_of)]
    if other and (files.colour or files.left):
        streams.append(TopicStream(bag, other, colour_of))
    return files, streams


def _depth_keys(files: SensorFiles, bag: Bag, depth: str, colour: str | None) -> dict[str, Any]:
    added: dict[str, Any] = {}
    if "depth_unit" not in files.model_fields_set:
        is_metres = "fc1" in encoding_of(bag.first(depth))
        added["depth_unit"] = 1.0 if is_metres else _option(bag, depth, "Depth.Units") or 0.001
    if not (files.baseline or files.depth_source):
        added["baseline"] = (_option(bag, depth, "Stereo.Baseline") or 0) / 1000 or _baseline_near(bag, depth)
    if files.camera or files.calibration:
        return added
    info = _info(bag, depth)
    added["camera"] = lens = Lens(**_lens(info, depth))
    if colour and not files.colour_camera and _info_topic(bag, colour):
        theirs = _info(bag, colour)
        own, placement = Lens(**_lens(theirs, colour)), _placement(bag, depth, colour)
        scale = (own.width or 1) / (lens.width or 1)
        is_registered = _ALIGNED.search(depth) or np.allclose(
            [own.fx, own.cx], [lens.fx * scale, lens.cx * scale], atol=scale
        )
        if not is_registered and placement is not None:
            rotation, translation = placement[:3, :3].tolist(), placement[:3, 3].tolist()
            added["colour_camera"] = SecondLens(
                **own.model_dump(), rotation=rotation, translation=translation
            )
        elif not is_registered:
            log.warning(
                "%s: does not say where %s is, so it is not used. Add colour_camera.", bag.path, colour
            )
            added |= {"colour": None, "left": None}
    return added


def _stereo_keys(files: SensorFiles, bag: Bag, left: str, right: str) -> dict[str, Any]:
    if files.camera or files.calibration:
        return {}
    cameras = []
    for topic in (left, right):
        info = _info(bag, topic)
        turn = np.eye(3) if "rect" in topic or not np.any(_field(info, "r")) else _field(info, "r")
        # RealSense's recorder leaves P at zero.
        projection = _field(info, "p") if np.any(_field(info, "p")) else np.eye(3, 4).ravel()
        cameras.append((_lens(info, topic), turn, projection))
    baseline = files.baseline or (_option(bag, left, "Stereo.Baseline") or 0) / 1000
    first, second = ros_pair(cameras, baseline, f"{bag.path}: {right}")
    return {"camera": first, "right_camera": second}


def _field(info: Any, name: str) -> Array:
    """ROS 1 spells them in capitals."""
    return np.asarray(getattr(info, name if hasattr(info, name) else name.upper()), float)


def _info_topic(bag: Bag, topic: str) -> str | None:
    """The CameraInfo whose folder holds the image's topic most closely."""
    folders = {one: re.sub(r"(/info)?/[^/]*$", "", one) + "/" for one in bag.of_type("CameraInfo")}
    above = [
        one
        for one, folder in folders.items()
        if f"/{topic}".replace("//", "/").startswith(f"/{folder}".replace("//", "/"))
    ]
    return max(above, key=lambda one: len(folders[one]), default=None)


def _info(bag: Bag, topic: str) -> Any:
    if not (found := _info_topic(bag, topic)):
        raise InputError(f"{bag.path}: has no CameraInfo beside {topic}. Add `camera` in a recording.yaml.")
    return bag.first(found)


def _lens(info: Any, topic: str) -> dict[str, Any]:
    matrix, distortion, projection = (_field(info, name) for name in "kdp")
    name = info.distortion_model
    if "rect" in topic.rpartition("image")[2] and projection[0] > 0:
        matrix, distortion, name = projection.reshape(3, 4)[:, :3], np.empty(0), ""
    try:
        model = model_named(name)
    except ValueError as error:
        if distortion.any():
            raise InputError(f"{topic}: {error}. Undistort the images first.") from None
        model = "pinhole"
    lens = lens_fields(matrix, distortion if distortion.any() else [], info.width, info.height, model)
    region = [int(getattr(info.roi, key)) for key in ("x_offset", "y_offset", "width", "height")]
    return as_captured(lens, region, [int(info.binning_x), int(info.binning_y)])


def _option(bag: Bag, topic: str, name: str) -> float | None:
    """From the settings that RealSense's own recordings keep."""
    pattern = re.escape("/".join(topic.split("/")[:3])) + f"/option/{name}/value"
    found = [one for one in bag.of_type("Float32", "String") if re.fullmatch(pattern, one)]
    return round(float(bag.first(found[0]).data), 9) if found else None


def _baseline_near(bag: Bag, depth: str) -> float | None:
    """From the right camera of the same device, if its CameraInfo is there."""
    for topic in bag.of_type("CameraInfo"):
        if topic.startswith(_device_of(depth)) and re.search("right|infra2", topic):
            projection = _field(bag.first(topic), "p")
            if projection[0] and projection[3]:
                return abs(float(projection[3] / projection[0]))
    return None


def _matrix(transform: Any) -> Array:
    turn, shift, matrix = transform.rotation, transform.translation, np.eye(4)
    matrix[:3, :3] = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_matrix()
    matrix[:3, 3] = shift.x, shift.y, shift.z
    return matrix


def _placement(bag: Bag, depth: str, colour: str) -> Array | None:
    """(4, 4): what takes a point from the depth camera's frame to the colour camera's."""
    own = [
        [one for one in bag.of_type("Transform") if one.startswith(topic.partition("/image")[0] + "/tf/")]
        for topic in (depth, colour)
    ]
    if all(own):  # RealSense gives each stream's from one reference.
        return _matrix(bag.first(own[1][0])) @ np.linalg.inv(_matrix(bag.first(own[0][0])))
    parents = {
        link.child_frame_id.lstrip("/"): (link.header.frame_id.lstrip("/"), _matrix(link.transform))
        for topic in bag.of_type("TFMessage")
        if topic.endswith("tf_static")
        for _, message in bag.messages(topic)
        for link in getattr(message, "transforms", ())
    }
    roots = []
    for topic in (depth, colour):
        frame, matrix = bag.first(topic).header.frame_id.lstrip("/"), np.eye(4)
        for _ in parents:
            if frame in parents:
                frame, matrix = parents[frame][0], parents[frame][1] @ matrix
        roots.append((frame, matrix))
    return np.linalg.inv(roots[1][1]) @ roots[0][1] if parents and roots[0][0] == roots[1][0] else None
