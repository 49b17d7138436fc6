"""Setting a sensor up from its description, and working out whatever that leaves unsaid."""

import logging
import math
from pathlib import Path

import numpy as np
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.description import MAX_FRAMES, Description, Lens, SecondLens, SensorFiles
from sim.formats.footage.calibration import lenses_of
from sim.formats.footage.footage import Footage, Reel
from sim.formats.footage.rigs import DepthRig, Optic, Rig, StereoPair
from sim.formats.footage.streams import open_stream
from sim.world.camera import Camera
from sim.world.floor import find_floor, floor_in_view
from sim.world.site import Site
from sim.world.stereo import DepthNoise, search_range

log = logging.getLogger("crowdtwin")

_SURVEYED_FRAMES = 9
_SURVEY_WIDTH = 800  # Stereo is first matched no wider than this, pixels.
_FINE_ENOUGH = 0.1  # And stays that small if its noise on the scene is then below this, m.
_PLAUSIBLE_HEIGHTS = (1.5, 40.0)  # m


def open_footage(file: Path, described: Description, name: str, files: SensorFiles) -> Footage:
    where = f"{file}: sensors.{name}"
    first_lens, second_lens = lenses_of(files, file.parent)
    second = files.colour or files.left if files.depth else files.right
    names = [(files.depth or files.left, bool(files.depth)), (second, False)]
    reel, count, rate = open_reel(file, described, [(name, levels) for name, levels in names if name], where)
    needs_survey = not (files.depth and files.pose and described.site)
    sample = sample_of(reel, count, _SURVEYED_FRAMES if needs_survey else 1, where)
    rig: Rig
    if files.depth:
        rig, noise = _depth_rig(files, first_lens, second_lens, sample[0], where)
    else:
        rig, noise = _stereo_rig(files, first_lens, second_lens, sample, where)
    scene = _scene_depth(rig, sample) if needs_survey else np.empty(0)
    camera = _posed(rig.camera, files, scene, noise, where, announce=True)
    site = described.site or _site_in_view(scene, camera, noise, where)
    if described.site and not files.pose:
        log.warning("%s: has no pose, so the site is taken to have its origin below the camera.", where)
    has_colour, shapes = len(sample[0]) > 1, [image.shape for image in sample[0]]
    return Footage(
        file.parent,
        name,
        rate,
        count,
        camera,
        site,
        bool(described.site),
        has_colour,
        noise,
        reel,
        rig,
        shapes,
    )


def open_reel(
    file: Path, described: Description, names: list[tuple[str, bool]], where: str
) -> tuple[Reel, int, float]:
    """Streams in step, with their length and rate. Each name comes with whether it is depth."""
    streams = [open_stream(file.parent, name, levels=levels) for name, levels in names]
    lengths = [stream.last - stream.first + 1 for stream in streams]
    if any(stream.in_order_only for stream in streams) and len(set(lengths)) > 1:
        raise InputError(
            f"{where}: has {' and '.join(map(str, lengths))} images, whose names do not pair. "
            "Number them alike."
        )
    numbered = [stream for stream in streams if stream.rate is None and not stream.in_order_only]
    # Videos and unnumbered files count from 0, whatever number the files beside them begin with.
    lowest = min((stream.first for stream in numbered), default=0)
    first = lowest if described.first_frame is None else described.first_frame
    starts = [first if stream in numbered else max(0, first - lowest) for stream in streams]
    count = described.frame_count or max(
        stream.last + 1 - start for stream, start in zip(streams, starts, strict=True)
    )
    if not 0 < count <= MAX_FRAMES:
        raise InputError(f"{where}: its files span {count:,} frames. Check first_frame, or name them with *.")
    rate = described.frame_rate or next((stream.rate for stream in streams if stream.rate), None)
    if rate is None:
        raise InputError(f"{file}: frame_rate: missing, and image files do not say it. Add it.")
    return Reel(streams, starts), count, rate


def sample_of(reel: Reel, count: int, wanted: int, where: str) -> list[list[Array]]:
    """Whole frames of the usual size from all over the recording."""
    problem = None
    for tried in (max(wanted, 3), 60):
        found = list(reel.images(np.unique(((np.arange(tried) + 0.5) * count / tried).astype(int)).tolist()))
        good = [images for images in found if not isinstance(images, InputError)]
        if good:
            shapes = [[image.shape for image in images] for images in good]
            usual = max(shapes, key=shapes.count)
            return [images for images, own in zip(good, shapes, strict=True) if own == usual][:wanted]
        problem = found[0]
    raise InputError(f"{where}: no frame can be read. {problem}")


def _depth_rig(
    files: SensorFiles, first: Lens, second: SecondLens | None, images: list[Array], where: str
) -> tuple[Rig, DepthNoise]:
    if images[0].dtype == np.uint8:
        raise InputError(f"{where}: depth has 8 bits a pixel, so it is a picture of depth. Save it with 16.")
    optic, colour = Optic.of(first, images[0], where), None
    if second and files.colour:
        colour = (Optic.of(second, images[1], where), second)
    elif len(images) > 1 and abs(images[1].shape[1] / images[1].shape[0] * optic.size[1] - optic.size[0]) > 2:
        raise InputError(
            f"{where}: colour and depth differ in shape, so they are not registered. Add colour_camera."
        )
    is_stereo = (files.depth_source or ("stereo" if files.baseline else None)) == "stereo"
    if not files.depth_source and not files.baseline:
        log.info("Depth is taken to be time of flight. If the camera uses stereo, add its baseline.")
    if is_stereo and not files.baseline:
        raise InputError(f"{where}: the noise of stereo depth depends on the baseline. Add it.")
    noise = DepthNoise(optic.matrix[0, 0] * files.baseline) if is_stereo and files.baseline else DepthNoise()
    return DepthRig(optic, files.depth_unit, colour), noise


def _stereo_rig(
    files: SensorFiles, first: Lens, second: SecondLens | None, sample: list[list[Array]], where: str
) -> tuple[Rig, DepthNoise]:
    """Look once with a wide search, and then set the search and the resolution to suit the scene."""
    if second is None:
        if not files.baseline:
            raise InputError(f"{where}: add right_camera, or baseline if the images are already rectified.")
        second = SecondLens(**first.model_dump(), translation=(-files.baseline, 0, 0))
    eyes = Optic.of(first, sample[0][0], where), Optic.of(second, sample[0][1], where)
    shrink = math.ceil(eyes[0].size[0] / _SURVEY_WIDTH)
    try:
        survey = StereoPair(*eyes, second, shrink, None)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    scene, noise = _scene_depth(survey, sample), DepthNoise(survey.camera.fx * survey.baseline)
    camera = _posed(survey.camera, files, scene, noise, where, announce=False)
    near, usual, far = (
        np.quantile(scene[scene > 0], [0.02, 0.5, 0.98]) if scene.any() else (np.inf, 0, np.inf)
    )
    if noise.at(np.array(usual)) > _FINE_ENOUGH:
        shrink = math.ceil(shrink / 2)
    rig = StereoPair(*eyes, second, shrink, search_range(camera, near, 1.3 * far))
    return rig, DepthNoise(rig.camera.fx * rig.baseline)


def _scene_depth(rig: Rig, sample: list[list[Array]]) -> Array:
    """An upper quantile over time, so that passers-by drop out, and so do pixels that rarely have a depth."""
    return np.quantile([rig.develop(images)[1] for images in sample], 0.6, axis=0, method="nearest")


def _posed(
    ideal: Camera, files: SensorFiles, scene: Array, noise: DepthNoise, where: str, *, announce: bool
) -> Camera:
    if files.pose:
        return ideal.placed(np.array(files.pose.position), ideal.axes @ files.pose.axes)
    floor = find_floor(scene, ideal, noise)
    if floor is None:
        raise InputError(
            f"{where}: no floor can be found in the depth. Check the calibration, or add the pose."
        )
    if not _PLAUSIBLE_HEIGHTS[0] < floor.height < _PLAUSIBLE_HEIGHTS[1]:
        unit = "depth_unit" if files.depth else "the baseline and calibration_unit"
        raise InputError(
            f"{where}: the floor seems {floor.height:.3g} m from the camera. Check {unit}, or add the pose."
        )
    camera = ideal.placed(*floor.pose())
    if announce:
        pitch, roll = np.degrees([np.arctan2(-floor.up[2], -floor.up[1]), np.arcsin(floor.up[0])])
        log.info(
            "Found the floor, on %.0f%% of the depth: the camera is %.2f m up, pitched %.1f° down "
            "and leaning %.1f°. The origin is below it, and x points to the image's right.",
            *(100 * floor.share, floor.height, pitch, abs(roll)),
        )
    return camera


def _site_in_view(scene: Array, camera: Camera, noise: DepthNoise, where: str) -> Site:
    floor = floor_in_view(scene, camera, noise)
    if floor.area < 0.5:
        raise InputError(f"{where}: no floor is in view at z = 0. Correct the pose, or leave it out.")
    outline, around = (
        shapely.get_coordinates(part)[:-1].tolist()
        for part in (floor.simplify(0.05), floor.buffer(5).envelope)
    )
    # A pose in map coordinates may be beyond what a scenario accepts.
    return Site.model_construct(walkable=tuple(map(tuple, around)), tracking_area=tuple(map(tuple, outline)))
