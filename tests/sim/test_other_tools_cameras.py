"""A floor 3 m below a camera pitched 45° down, through other tools' files and through wrong ones."""

import json

import cv2
import numpy as np
import pytest

from other_tools import KALIBR, ROS_ECHO
from sim import InputError, open_recording
from sim.formats.calibration.reading import read_calibration
from sim.formats.calibration.result import Wanted
from sim.vision.optics import Optic
from sim.world.camera import rotation_of

K = np.array([[120.0, 0, 79.5], [0, 120, 59.5], [0, 0, 1]])
BARREL, FISHEYE = np.array([-0.3, 0.1, 0, 0, 0]), np.array([-0.01, 0.02, 0.003, 0.001])
AXES = np.array(rotation_of(yaw=np.pi / 2, pitch=np.pi / 4, roll=0))
POSE = "pose: {position: [0, 0, 3], pitch_deg: 45}"


def floor_seen(matrix=K, distortion=None, size=(160, 120), origin=(0, 0, 3)):
    """Each pixel's depth, and where it meets the floor. Four coefficients are a fisheye's."""
    pixels = np.dstack(np.meshgrid(*map(np.arange, size))).reshape(-1, 1, 2).astype(float)
    undo = cv2.fisheye.undistortPoints if np.size(distortion) == 4 else cv2.undistortPoints
    flat = undo(pixels, matrix, distortion).reshape(*size[::-1], 2)
    rays = np.dstack([flat, np.ones(size[::-1])]) @ AXES
    depth = -origin[2] / np.minimum(rays[..., 2], -1e-3)
    return depth * (depth < 20), (origin + rays * depth[..., None])[..., :2]


def stored(file, **values):
    storage = cv2.FileStorage(str(file), cv2.FILE_STORAGE_WRITE)
    for name, value in values.items():
        storage.write(name, value)
    storage.release()


def opened(folder, *keys, depth=None):
    if depth is not None:
        cv2.imwrite(str(folder / "d0.png"), np.rint(1000 * depth).astype(np.uint16))
    sensor = ", ".join(["depth: d%d.png"] * (depth is not None) + list(keys))
    (folder / "recording.yaml").write_text(f"frame_rate: 30\nsensors: {{top: {{{sensor}}}}}")
    return open_recording(folder).footage()


def assert_placed(footage, tolerance=0.01):
    pitch = np.degrees(np.arcsin(-footage.camera.axes[2, 2]))
    assert (footage.camera.centre[2], pitch / 15) == pytest.approx((3, 3), abs=tolerance)


@pytest.mark.parametrize(
    ("values", "distortion"),
    [
        ({"camera_matrix": K, "distortion_coeffs": BARREL}, BARREL),
        ({"mtx": K, "dist": BARREL}, BARREL),
        ({"IntrinsicMatrix": K.T, "RadialDistortion": BARREL[:2]}, BARREL),
        ({"fx": 120, "fy": 120, "cx": 79.5, "cy": 59.5, "k1": -0.3, "k2": 0.1}, BARREL),
        ({"camera_matrix": K, "distortion_coefficients": FISHEYE, "fisheye_model": 1}, FISHEYE),
        ({"K": K, "D": FISHEYE}, FISHEYE),
    ],
)
def test_opencvs_usual_names_give_the_true_pose(values, distortion, tmp_path, caplog):
    stored(tmp_path / "cal.yml", **values)
    assert_placed(opened(tmp_path, "calibration: cal.yml", depth=floor_seen(K, distortion)[0]))
    assert not caplog.text


@pytest.mark.parametrize(("name", "value"), [("lens_warp", BARREL), ("xi", 0.8), ("dist_poly", BARREL[:2])])
def test_a_key_that_may_be_distortion_is_never_ignored(name, value, tmp_path):
    stored(tmp_path / "cal.yml", camera_matrix=K, **{name: value})
    with pytest.raises(InputError, match=f"{name} may be distortion"):
        opened(tmp_path, "calibration: cal.yml", depth=floor_seen()[0])


def test_four_coefficients_that_the_floor_cannot_tell_apart_are_asked_about(tmp_path, caplog):
    stored(tmp_path / "cal.yml", K=K, D=FISHEYE)
    opened(tmp_path, "calibration: cal.yml", depth=np.full((120, 160), 3.0))
    assert "`lens_model: pinhole` is assumed" in caplog.text
    caplog.clear()
    assert (
        opened(
            tmp_path, "calibration: cal.yml, lens_model: fisheye", depth=np.full((120, 160), 3.0)
        ).camera.width
        > 160
    )
    assert not caplog.text


def test_two_files_are_two_cameras(tmp_path):
    stored(tmp_path / "depth.yml", camera_matrix=K, image_width=160, image_height=120)
    stored(tmp_path / "rgb.yml", camera_matrix=K * [[3], [3], [1]], image_width=480, image_height=360)
    cv2.imwrite(str(tmp_path / "c0.png"), np.zeros((360, 480, 3), np.uint8))
    assert_placed(
        opened(tmp_path, "colour: c%d.png, calibration: [depth.yml, rgb.yml]", depth=floor_seen()[0])
    )
    with pytest.raises(InputError, match="swapped"):
        opened(tmp_path, "colour: c%d.png, calibration: [rgb.yml, depth.yml]", depth=floor_seen()[0])


def stereo_pair(folder, distortion=None, scale=1):
    texture = cv2.GaussianBlur(np.random.default_rng(0).uniform(0, 255, (500, 500)), (0, 0), 1.2)
    for name, shift in (("l", 0), ("r", 0.3)):
        where = 25 * (floor_seen(K, distortion, origin=(shift, 0, 3))[1].astype("f4") + 10)
        image = np.clip(128 + 3 * (cv2.remap(texture, where, None, cv2.INTER_LINEAR) - 128), 0, 255)
        cv2.imwrite(str(folder / f"{name}0.png"), (scale * image).astype("u1" if scale == 1 else "u2"))
    return "left: l%d.png, right: r%d.png"


def test_a_fisheye_pair_is_recognised_by_its_floor(tmp_path):
    stored(tmp_path / "cal.yml", K1=K, K2=K, D1=FISHEYE, D2=FISHEYE, R=np.eye(3), T=np.array([-0.3, 0, 0]))
    footage = opened(tmp_path, stereo_pair(tmp_path, FISHEYE), "calibration: cal.yml, calibration_unit: m")
    assert_placed(footage, 0.05)
    assert footage.camera.width > 160


@pytest.mark.parametrize("scale", [4, 16, 256])
def test_pictures_of_10_to_16_bits_are_not_black(scale, tmp_path):
    lens = "camera: {fx: 120, fy: 120, cx: 79.5, cy: 59.5}, baseline: 0.3"
    footage = opened(tmp_path, stereo_pair(tmp_path, scale=scale), lens)
    assert_placed(footage, 0.05)
    assert footage.frame(0).colour.mean() == pytest.approx(128, abs=10)


def test_a_fisheyes_rays_are_those_of_opencv_and_stay_on_their_side():
    optic, angles = Optic(K, FISHEYE, (160, 120), is_fisheye=True), np.radians([1, 30, 60, 84])
    rays = np.column_stack([0.6 * np.tan(angles), -0.8 * np.tan(angles), np.ones(4)])
    assert optic.normalised(optic.pixels(rays)) == pytest.approx(rays[:, :2], rel=1e-4)


def oak(file, *, colour=True, backwards=False, kind=0):
    def camera(matrix, size, towards, shift):
        link = {"rotationMatrix": np.eye(3).tolist(), "translation": {"x": shift, "y": 0, "z": 0}}
        lens = {"width": size[0], "height": size[1], "intrinsicMatrix": matrix.tolist(), "cameraType": kind}
        coefficients = [*(FISHEYE if kind else BARREL), *[0] * (9 + kind)]
        return lens | {"distortionCoeff": coefficients, "extrinsics": link | {"toCameraSocket": towards}}

    links = [(-1, 0), (1, 7.5)] if backwards else [(2, -7.5), (0 if colour else -1, 3.75)]
    cameras = [[socket, camera(K, (160, 120), *link)] for socket, link in enumerate(links, 1)]
    cameras += [
        [0, camera(np.array([[320, 0, 159.5], [0, 320, 119.5], [0, 0, 1]]), (320, 240), -1, 0)]
    ] * colour
    sockets = {"leftCameraSocket": 1, "rightCameraSocket": 2}
    file.write_text(json.dumps({"cameraData": cameras, "stereoRectificationData": sockets}))
    return f"calibration: {file.name}"


@pytest.mark.parametrize(("changes", "rows"), [({}, 0), ({}, 15), ({"backwards": True}, 0), ({"kind": 1}, 0)])
def test_an_oaks_depth_is_rectified_already_and_may_be_cropped(changes, rows, tmp_path):
    depth = floor_seen()[0][rows : 120 - rows]
    footage = opened(tmp_path, oak(tmp_path / "oak.json", colour=False, **changes), depth=depth)
    assert_placed(footage)
    assert footage.depth_noise.focal_baseline == pytest.approx(120 * 0.075)


def test_what_an_oaks_depth_is_aligned_to_is_found_or_asked(tmp_path, caplog):
    depth, file = (
        floor_seen(np.array([[160, 0, 79.5], [0, 160, 59.5], [0, 0, 1]]))[0],
        oak(tmp_path / "oak.json"),
    )
    assert opened(tmp_path, file, POSE, depth=depth).camera.fx == 160
    assert_placed(opened(tmp_path, file, "aligned_to: colour", depth=depth))
    assert not caplog.text
    opened(tmp_path, file, depth=depth)
    assert "`aligned_to: colour`" in caplog.text


def test_echoed_camera_info_is_cropped_and_binned(tmp_path):
    (tmp_path / "info.yaml").write_text(ROS_ECHO * 2)
    assert_placed(opened(tmp_path, "calibration: info.yaml", depth=floor_seen()[0]))


def test_kalibrs_chain_gives_both_lenses_and_their_models(tmp_path):
    (file := tmp_path / "camchain.yaml").write_text(KALIBR)
    (found,) = read_calibration([file], Wanted(needs_second=True))
    assert (found.first.model, found.first.fy, found.second.model) == ("fisheye", 505, "pinhole")
    assert found.second.translation == (-0.12, 0.003, 0)
    file.write_text(KALIBR.replace("pinhole", "omni"))
    with pytest.raises(InputError, match="camera_model is omni"):
        read_calibration([file], Wanted())


@pytest.mark.parametrize(
    ("pose", "distortion", "message"),
    [
        (POSE, None, None),
        (POSE.replace("45", "47"), None, "tilted by 2.0°"),
        (
            POSE.replace("3]", "3.1]"),
            None,
            "The pose is likely to be wrong. If it is right, check depth_unit.",
        ),
        (f"{POSE.replace('3]', '3.15]')}, baseline: 0.3", None, "or calibrate the pair again"),
        (POSE, FISHEYE, "The lens's distortion is likely"),
        ("depth_unit: 0.001", BARREL, "The lens's distortion is likely"),
    ],
)
def test_a_floor_that_is_bent_or_off_names_its_cause(pose, distortion, message, tmp_path, caplog):
    opened(
        tmp_path, "camera: {fx: 120, fy: 120, cx: 79.5, cy: 59.5}", pose, depth=floor_seen(K, distortion)[0]
    )
    assert message in caplog.text if message else not caplog.text
