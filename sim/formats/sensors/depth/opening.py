"""Setting a sensor up from its description, and working out whatever that leaves unsaid."""

import logging
import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.bags.bag import Bag
from sim.formats.calibration.reading import assumed, read_calibration
from sim.formats.calibration.result import Calibration, Wanted
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.sensors.depth.footage import Footage, StereoCameras
from sim.formats.sensors.depth.topics import from_bag
from sim.formats.streams.group import StreamGroup, grouped, open_group
from sim.formats.timing import Opening
from sim.vision.floor_check import clearly_flattest, fault_in
from sim.vision.lenses import SecondLens
from sim.vision.optics import optic_for
from sim.vision.rigs import DepthRig, Rig, StereoPair
from sim.vision.search_range import SearchRange
from sim.world.camera import Camera
from sim.world.floor import find_floor, floor_in_view, room_in_view
from sim.world.floor_fit import FloorFit, fit_floor
from sim.world.site import Site
from sim.world.stereo import DepthNoise

log = logging.getLogger("crowdtwin")

_SURVEYED_FRAMES = 9
_SURVEY_WIDTH = 800  # Stereo is first matched no wider than this, pixels.
_FINE_ENOUGH = 0.1  # And stays that small if its noise on the scene is then below this, m.
_PLAUSIBLE_HEIGHTS = (1.5, 40.0)  # m


def open_footage(opening: Opening, files: SensorFiles) -> Footage:
    where = opening.where
    if files.bag:
        files, topics = from_bag(files, Bag(opening.folder / files.bag))
        streams = grouped(opening, topics)
    else:
        second = files.colour or files.left if files.depth else files.right
        names = [(files.depth or files.left, bool(files.depth)), (second, False)]
        streams = open_group(opening, [(name, levels) for name, levels in names if name])
    readings = calibrations_of(files, opening.folder)
    # One frame is enough to check a pose, and three to set the search of stereo. More are needed to find one.
    is_placed = files.pose and opening.site
    sample = streams.sample((1 if files.depth else 3) if is_placed else _SURVEYED_FRAMES, opening)
    reading = readings[0]
    if len(readings) > 1:
        reading = _best_reading(readings, [_trial(files, one, sample, where) for one in readings], where)
    rig, noise = (_depth_rig if files.depth else _stereo_rig)(files, reading, sample, where)
    if files.depth and not (files.depth_source or files.baseline or reading.baseline):
        log.info("Depth is taken to be time of flight. If the camera uses stereo, add its baseline.")
    scene = _scene_depth(rig, sample)
    camera = _posed(rig.camera, files, scene, noise, where, announce=True)
    is_posed = bool(files.pose) and not opening.may_lack_pose  # To `calibrate`, a pose is only a guess.
    unit = "depth_unit" if files.depth else "the baseline"
    floor = fit_floor(scene, camera, noise, is_posed=is_posed)
    if fault := fault_in(floor, camera, unit, is_stereo=bool(noise.focal_baseline)):
        log.warning("%s: %s", where, fault)
    elif is_posed and opening.site and scene.any() and floor_in_view(scene, camera, noise).area < 0.5:
        log.warning("%s: no floor is in view at z = 0. Check the pose, and the unit of depth.", where)
    site = opening.site or _site_in_view(scene, camera, noise, where)
    if opening.site and not files.pose and not opening.may_lack_pose:
        log.warning("%s: has no pose, so the site is taken to have its origin below the camera.", where)
    return Footage(
        opening.folder,
        opening.name,
        camera=camera,
        site=site,
        has_site=bool(opening.site),
        has_colour=len(sample[0]) > 1,
        has_pose=bool(files.pose),
        depth_noise=noise,
        _streams=streams,
        _rig=rig,
        _shapes=[image.shape for image in sample[0]],
        eyes=partial(_cameras, opening, files, reading, streams, rig, SearchRange(camera, scene), noise),
        **streams.timeline.fields(),
    )


def _cameras(
    opening: Opening,
    files: SensorFiles,
    reading: Calibration,
    streams: StreamGroup,
    rig: Rig,
    depths: SearchRange,
    noise: DepthNoise,
) -> StereoCameras | None:
    """Beside stored depth, only a rectified pair with the depth's own view will do."""
    if isinstance(rig, StereoPair):
        return StereoCameras(rig, [streams.only(0), streams.only(1)], False)
    is_other_view = files.right_camera or files.calibration or files.bag
    if is_other_view or not (files.left and files.right and files.baseline and noise.focal_baseline):
        return None
    try:
        both = open_group(opening, [(str(files.depth), True), (files.left, False), (files.right, False)])
        sample = both.sample(1, replace(opening, is_causal=True))[0]
        if len({image.shape[:2] for image in sample}) > 1:
            return None
        optic = optic_for(reading.first, sample[1], opening.where)
    except InputError:  # Tracking does not need them, so they may have been deleted.
        return None
    second = SecondLens(**reading.first.model_dump(), translation=(-files.baseline, 0, 0))
    return StereoCameras(
        StereoPair(optic, optic, second, 1, depths), [both.only(1), both.only(2)], True, bool(files.colour)
    )


def calibrations_of(files: SensorFiles, folder: Path) -> list[Calibration]:
    """Each way to read the lenses: the first, and a right camera or a colour camera. What is written wins."""
    first, second = files.camera, files.colour_camera if files.depth else files.right_camera
    if not files.calibration:
        assert first is not None
        return [Calibration(first, second)]
    wanted = Wanted(
        needs_second=second is None and bool(files.colour or not files.depth),
        is_depth=bool(files.depth),
        has_colour=bool(files.colour) and second is None,
        unit=files.calibration_unit,
        baseline=files.baseline,
        lens_model=files.lens_model,
        aligned_to=files.aligned_to,
    )
    readings = read_calibration([folder / name for name in files.calibration], wanted)
    readings = [replace(one, first=first or one.first, second=second or one.second) for one in readings]
    return readings[:1] if len({(one.first, one.second) for one in readings}) == 1 else readings


def _best_reading(readings: list[Calibration], fits: list[FloorFit | None], where: str) -> Calibration:
    if not (order := clearly_flattest(fits)):
        return assumed(readings, where)
    best, second = (fits[index] for index in order)
    log.info(
        "%s: the calibration is read as `%s`, under which the floor is within %.2f m. With `%s` %s.",
        *(where, readings[order[0]].setting, best and best.misfit, readings[order[1]].setting),
        f"it is {second.misfit:.2f} m out" if second else "none is found",
    )
    return readings[order[0]]


def _trial(
    files: SensorFiles, reading: Calibration, sample: list[list[Array]], where: str
) -> FloorFit | None:
    try:
        rig, noise = (_depth_rig if files.depth else _stereo_rig)(files, reading, sample, where)
        scene = _scene_depth(rig, sample)
        camera = _posed(rig.camera, files, scene, noise, where, announce=False)
    except InputError:  # If every reading fails, the first then says why.
        return None
    return fit_floor(scene, camera, noise, is_posed=bool(files.pose))


def _depth_rig(
    files: SensorFiles, reading: Calibration, sample: list[list[Array]], where: str
) -> tuple[Rig, DepthNoise]:
    images, second, baseline = sample[0], reading.second, files.baseline or reading.baseline
    if images[0].dtype == np.uint8:
        raise InputError(f"{where}: depth has 8 bits a pixel, so it is a picture of depth. Save it with 16.")
    optic, colour = optic_for(reading.first, images[0], where, may_be_cropped=reading.may_be_cropped), None
    if second and files.colour:
        sizes = [(lens.height, lens.width) for lens in (second, reading.first)]
        if sizes[0] != sizes[1] and sizes == [image.shape[:2] for image in images]:
            raise InputError(
                f"{where}: by their sizes, the two lenses are swapped. Give the depth camera's first."
            )
        colour = (optic_for(second, images[1], where), second)
    elif len(images) > 1 and abs(images[1].shape[1] / images[1].shape[0] * optic.size[1] - optic.size[0]) > 2:
        raise InputError(
            f"{where}: colour and depth differ in shape, so they are not registered. Add colour_camera."
        )
    if files.depth_source == "stereo" and not baseline:
        raise InputError(f"{where}: the noise of stereo depth depends on the baseline. Add it.")
    is_stereo = files.depth_source in (None, "stereo")
    noise = DepthNoise(optic.matrix[0, 0] * baseline if is_stereo and baseline else None)
    return DepthRig(optic, files.depth_unit, colour), noise


def _stereo_rig(
    files: SensorFiles, reading: Calibration, sample: list[list[Array]], where: str
) -> tuple[Rig, DepthNoise]:
    """Look once with a wide search, and then set the search and the resolution to suit the scene."""
    first, second = reading.first, reading.second
    if second is None:
        if not files.baseline:
            raise InputError(f"{where}: add right_camera, or baseline if the images are already rectified.")
        if any(first.distortion):
            log.warning(
                "%s: has one lens for both cameras, so they are taken to be alike and parallel.", where
            )
        second = SecondLens(**first.model_dump(), translation=(-files.baseline, 0, 0))
    left, right = (
        optic_for(lens, image, where, may_be_cropped=reading.may_be_cropped)
        for lens, image in zip((first, second), sample[0], strict=True)
    )
    shrink = math.ceil(left.size[0] / _SURVEY_WIDTH)
    try:
        survey = StereoPair(left, right, second, shrink, None)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    scene, noise = _scene_depth(survey, sample), DepthNoise(survey.camera.fx * survey.baseline)
    camera = _posed(survey.camera, files, scene, noise, where, announce=False)
    if scene.any() and noise.at(np.median(scene[scene > 0])) > _FINE_ENOUGH:
        shrink = math.ceil(shrink / 2)
    rig = StereoPair(left, right, second, shrink, SearchRange(camera, scene))
    return rig, DepthNoise(rig.camera.fx * rig.baseline)


def _scene_depth(rig: Rig, sample: list[list[Array]]) -> Array:
    """An upper quantile over time, so that passers-by drop out, and so do pixels that rarely have a depth."""
    if len(sample) == 1:
        return rig.decode(sample[0])[1]
    return np.quantile([rig.decode(images)[1] for images in sample], 0.6, axis=0, method="nearest")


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
        log.info(
            "Found the floor, on %.0f%% of the depth: the camera is %.2f m up, pitched %.1f° down "
            "and leaning %.1f°. The origin is below it, and x points to the image's right.",
            *(100 * floor.share, floor.height, *floor.pitch_and_lean),
        )
    return camera


def _site_in_view(scene: Array, camera: Camera, noise: DepthNoise, where: str) -> Site:
    if floor_in_view(scene, camera, noise).area < 0.5:
        raise InputError(f"{where}: no floor is in view at z = 0. Correct the pose, or leave it out.")
    floor = room_in_view(scene, camera, noise)
    outline, around = (
        shapely.get_coordinates(part)[:-1].tolist()
        for part in (floor.simplify(0.05), floor.buffer(5).envelope)
    )
    # A pose in map coordinates may be beyond what a scenario accepts.
    return Site.model_construct(walkable=tuple(map(tuple, around)), tracking_area=tuple(map(tuple, outline)))
