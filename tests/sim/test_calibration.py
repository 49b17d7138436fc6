import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim import InputError
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.sensors.depth.opening import calibrations_of
from sim.world.floor import find_floor
from sim.world.stereo import DepthNoise
from support import camera_at, real_data

K1, K2 = (
    np.array([[500.0, 0, 320], [0, 505, 236], [0, 0, 1]]),
    np.array([[510.0, 0, 315], [0, 508, 244], [0, 0, 1]]),
)
D1, D2 = np.array([-0.1, 0.03, 0.001, 0, 0]), np.array([-0.12, 0.02, 0, 0.002, 0])
R, T = cv2.Rodrigues(np.array([0.01, -0.03, 0.02]))[0], np.array([[-0.12], [0.003], [0.002]])


def lenses(folder, *names, **more):
    (found,) = calibrations_of(SensorFiles(left="l", right="r", calibration=names, **more), folder)
    return found.first, found.second


def assert_recovered(left, right):
    assert np.hstack([left.matrix, right.matrix]) == pytest.approx(np.hstack([K1, K2]))
    assert [*left.distortion, *right.distortion] == pytest.approx([*D1, *D2])
    assert np.array(right.rotation) == pytest.approx(R)
    assert right.translation == pytest.approx(T.ravel())


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_opencv_files_read_once_their_unit_is_known(suffix, tmp_path):
    storage = cv2.FileStorage(str(tmp_path / f"pair.{suffix}"), cv2.FILE_STORAGE_WRITE)
    for name, value in {
        "K1": K1,
        "D1": D1,
        "cameraMatrixRight": K2,
        "distCoeffsRight": D2,
        "R": R,
        "T": 1000 * T,
    }.items():
        storage.write(name, value)
    storage.release()
    assert_recovered(*lenses(tmp_path, f"pair.{suffix}", calibration_unit="mm"))
    assert_recovered(*lenses(tmp_path, f"pair.{suffix}", baseline=np.linalg.norm(T)))
    with pytest.raises(InputError, match="Add calibration_unit"):
        lenses(tmp_path, f"pair.{suffix}")


def test_a_ros_pair_gives_back_the_geometry_that_it_was_made_from(tmp_path):
    r1, r2, p1, p2, *_ = cv2.stereoRectify(K1, D1, K2, D2, (640, 480), R, T)
    names = ("camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix")
    for side, values in (("left", (K1, D1, r1, p1)), ("right", (K2, D2, r2, p2))):
        entries = [
            f"{name}: {{data: {value.ravel().tolist()}}}" for name, value in zip(names, values, strict=True)
        ]
        (tmp_path / f"{side}.yaml").write_text("\n".join(["image_width: 640", "image_height: 480", *entries]))
    assert_recovered(*lenses(tmp_path, "left.yaml", "right.yaml"))


@pytest.mark.parametrize(
    "text", ["colour: blue", "%YAML:1.0\nM1: !!opencv-matrix\n  rows: 3\n  data: [1", '{"cameraData": 3}']
)
def test_a_broken_calibration_is_named(text, tmp_path):
    (tmp_path / "bad.yml").write_text(text)
    with pytest.raises(InputError, match=r"bad\.yml"):
        lenses(tmp_path, "bad.yml")


def test_real_calibration_files_read():
    _, right = lenses(real_data("calibration/ros_ps4eye"), "left.yaml", "right.yaml")
    assert np.linalg.norm(right.translation) == pytest.approx(0.0786, abs=1e-4)
    left, right = lenses(
        real_data("calibration/opencv_wafgo"), "intrinsics.yml", "extrinsics.yml", calibration_unit="cm"
    )
    assert (left.width, left.fx, right.translation[0]) == pytest.approx((320, 262.924, -0.024806), abs=1e-3)
    _, right = lenses(real_data("oakd_stereo"), "calib.json")
    assert right.translation[0] == pytest.approx(-0.07377, abs=1e-5)


@settings(max_examples=20)
@given(st.floats(2, 12), st.floats(25, 90), st.floats(-15, 15))
def test_the_floor_is_found_beside_a_wall_and_a_table(height, pitch, roll):
    camera, noise, rng = (
        camera_at((0, 0, height), pitch=pitch, roll=roll),
        DepthNoise(30 * height),
        np.random.default_rng(0),
    )
    rays = camera.pixel_rays()
    with np.errstate(divide="ignore"):
        depth = np.minimum(height / np.maximum(-rays[..., 2], 0), 2.5 * height / np.maximum(rays[..., 1], 0))
    depth[170:, :120] *= 1 - 0.8 / height
    floor = find_floor(depth + 0.5 * noise.at(depth) * rng.standard_normal(depth.shape), camera, noise)
    assert floor.height == pytest.approx(height, rel=0.015)
    assert floor.up == pytest.approx(camera.axes[:, 2], abs=0.015)
