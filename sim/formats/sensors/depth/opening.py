"""Setting a sensor up from its description, and working out whatever that leaves unsaid."""

import logging
import math

import numpy as np
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.bags.bag import Bag
from sim.formats.lenses import Lens, SecondLens
from sim.formats.sensors.depth.calibration import lenses_of
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.sensors.depth.footage import Footage
from sim.formats.sensors.depth.rigs import DepthRig, Optic, Rig, StereoPair
from sim.formats.sensors.depth.topics import from_bag
from sim.formats.streams.group import grouped, open_group
from sim.formats.timing import Opening
from sim.world.camera import Camera
from sim.world.floor import find_floor, floor_in_view, room_in_view
from sim.world.site import Site
from sim.world.stereo import DepthNoise, search_range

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
    first_lens, second_lens = lenses_of(files, opening.folder)
    needs_survey = not (files.depth and files.pose and opening.site)
    sample = streams.sample(_SURVEYED_FRAMES if needs_survey else 1, opening)
    rig: Rig
    if files.depth:
        rig, noise = _depth_rig(files, first_lens, second_lens, sample[0], where)
    else:
        rig, noise = _stereo_rig(files, first_lens, second_lens, sample, where)
    scene = _scene_depth(rig, sample) if needs_survey else np.empty(0)
    camera = _posed(rig.camera, files, scene, noise, where, announce=True)
    site = opening.site or _site_in_view(scene, camera, noise, where)
    if opening.site and not files.pose:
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
        **streams.timeline.fields(),
    )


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
        pitch, roll = np.degrees([np.arctan2(-floor.up[2], -floor.up[1]), np.arcsin(floor.up[0])])
        log.info(
            "Found the floor, on %.0f%% of the depth: the camera is %.2f m up, pitched %.1f° down "
            "and leaning %.1f°. The origin is below it, and x points to the image's right.",
            *(100 * floor.share, floor.height, pitch, abs(roll)),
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
