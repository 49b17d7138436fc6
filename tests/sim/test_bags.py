"""ROS 1, ROS 2 and MCAP bags."""

import struct

import cv2
import numpy as np
import pandas as pd
import pytest

from bags import START, bag_writer, scan_of, walker
from sim import InputError, open_recording
from support import camera_at, cli
from tracker import track, tracker_settings

CAMERA = camera_at((0, 0, 3), pitch=60, width=160, height=120, fx=150.0, fy=150.0, cx=81.0, cy=58.0)
FLOOR = (-3 / CAMERA.pixel_rays()[..., 2]).astype(np.float32)
LEVELS = np.rint(FLOOR * 1000).astype(np.uint16)
STRIPES = np.dstack(
    [np.tile(np.arange(160), (120, 1)), np.full((120, 160), 9), np.full((120, 160), 200)]
).astype("u1")


def laser_bag(path, topics=("/scan",), storage="SQLITE3", clockwise=False):
    with bag_writer(path, storage) as bag:
        for time in np.arange(50) / 10:
            ranges = scan_of(walker(time - 3) if time > 0.5 else [])
            ranges[:3], ranges[100], ranges[200] = (np.nan, np.inf, 6.0), 0.007, -np.inf
            beams = (ranges[::-1], np.pi / 2, -np.pi / 360) if clockwise else (ranges,)
            for topic in topics:
                bag.scan(topic, time, *beams)
    return path


@pytest.mark.parametrize(
    ("name", "storage", "inner"),
    [
        ("a.bag", "", ""),
        ("a", "SQLITE3", ""),
        ("a", "SQLITE3", "a.db3"),
        ("a", "MCAP", ""),
        ("a", "MCAP", "a.mcap"),
    ],
)
def test_a_bag_of_scans_is_tracked_with_no_description(name, storage, inner, tmp_path):
    path = laser_bag(tmp_path / name, storage=storage, clockwise=storage == "MCAP") / inner
    frame = next(open_recording(path).sensed().frames([7]))
    assert frame.time == pytest.approx(START + 0.7, abs=1e-6)
    assert np.flatnonzero(frame.ranges[0, 0] == 0).tolist() == [0, 1, 2, 100, 200]
    table = pd.read_csv(track(path, settings=tracker_settings(particles=200)).file)
    assert table.id.nunique() == 1
    assert np.abs(table.y - (table.time - START - 3)).median() < 0.1
    assert table.x.median() == pytest.approx(1.95, abs=0.08)


def test_several_topics_are_listed_and_can_be_picked_or_placed(tmp_path):
    path = laser_bag(tmp_path / "a.bag", ("/front", "/rear"))
    done = cli("track", path)
    assert done.returncode == 2
    assert "/front, /rear" in done.stderr
    assert open_recording(path).sources("rear")[0].name == "/rear"
    placed = "type: laser, bag: a.bag, scanners: [{position: [10, 0], yaw_deg: 90}]"
    (tmp_path / "recording.yaml").write_text(f"sensors: {{ankles: {{{placed}, topic: rear}}}}")
    scans = open_recording(tmp_path).sensed()
    points = scans.floor_points(next(scans.frames([30])))
    assert points[np.hypot(*(points - [10, 0]).T) < 4].mean(axis=0) == pytest.approx([10, 1.9], abs=0.1)
    (tmp_path / "recording.yaml").write_text(f"sensors: {{ankles: {{{placed}, topic: /frnt}}}}")
    with pytest.raises(InputError, match='Did you mean "/front"'):
        open_recording(tmp_path).sensed()


def test_a_bag_that_is_cut_off_or_has_nothing_to_track_is_explained(tmp_path):
    path = laser_bag(tmp_path / "a.bag")
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(InputError, match="reindex"):
        open_recording(path)
    with bag_writer(tmp_path / "b.bag") as bag:
        bag.image("/camera/image_raw", 0, STRIPES, "rgb8")
    with pytest.raises(InputError, match=r"/camera/image_raw \(Image\)"):
        open_recording(tmp_path / "b.bag")


def png(image):
    return cv2.imencode(".png", image)[1].tobytes()


DEPTHS = {
    "16UC1": lambda bag, topic, time: bag.image(topic, time, LEVELS, "16UC1", padding=4),
    "big-endian": lambda bag, topic, time: bag.image(topic, time, LEVELS.astype(">u2"), "mono16"),
    "32FC1": lambda bag, topic, time: bag.image(topic, time, FLOOR, "32FC1"),
    "png": lambda bag, topic, time: bag.compressed(
        f"{topic}/compressedDepth", time, bytes(12) + png(LEVELS), "16UC1; compressedDepth png"
    ),
    "inverse": lambda bag, topic, time: bag.compressed(
        f"{topic}/compressedDepth",
        time,
        struct.pack("<iff", 0, 1e5, -900) + png(np.rint(1e5 / FLOOR - 900).astype("u2")),
        "32FC1; compressedDepth",
    ),
}


@pytest.mark.parametrize("form", DEPTHS)
def test_depth_in_every_encoding_gives_the_floor_and_its_registered_colour(form, tmp_path):
    with bag_writer(tmp_path / "a") as bag:
        for stream in ("aligned_depth_to_color", "color"):
            bag.info(f"/camera/{stream}/camera_info", CAMERA)
        for time in np.arange(30) / 10:
            DEPTHS[form](bag, "/camera/aligned_depth_to_color/image_raw", time)
            bag.image("/camera/color/image_raw", time + 0.01, STRIPES[..., ::-1], "bgr8")
    footage = open_recording(tmp_path / "a").footage()
    first, last = footage.frames([1, 29])
    assert footage.camera.position[2] == pytest.approx(3, abs=0.01)
    assert (first.time, last.time) == pytest.approx((START + 0.1, START + 2.9), abs=1e-6)
    assert last.depth == pytest.approx(FLOOR, abs=0.002)
    assert (last.colour == STRIPES).all()


@pytest.mark.parametrize("recorder", ["realsense", "ros"])
def test_colour_from_a_lens_of_its_own_is_registered(recorder, tmp_path):
    is_own = recorder == "realsense"
    depth, colour = (
        ("/device_0/sensor_0/Depth_0", "/device_0/sensor_1/Color_0")
        if is_own
        else ("/cam/depth", "/cam/color")
    )
    with bag_writer(tmp_path / "a.bag") as bag:
        if is_own:
            for name, value in (("Depth Units", 0.0005), ("Stereo Baseline", 95.0)):
                bag.write(f"/device_0/sensor_0/option/{name}/value", 0, bag.make("std_msgs/Float32", value))
            for stream, x in ((depth, 0), (colour, -0.2)):
                bag.write(f"{stream}/tf/0", 0, bag.transform(x))
        else:
            link = bag.make(
                "geometry_msgs/TransformStamped", bag.header(0, "depth"), "colour", bag.transform(0.2)
            )
            bag.write("/tf_static", 0, bag.make("tf2_msgs/TFMessage", [link]))
            bag.info("/cam/infra2/camera_info", CAMERA, baseline=0.095)
        info, data = ("info/camera_info", "image/data") if is_own else ("camera_info", "image_raw")
        bag.info(f"{depth}/{info}", CAMERA)
        bag.info(f"{colour}/{info}", CAMERA.model_copy(update={"fx": 120.0, "fy": 120.0}))
        for time in (0, 0.1):
            bag.image(f"{depth}/{data}", time, LEVELS * (1 + is_own), "mono16", "depth")
            bag.image(f"{colour}/{data}", time, STRIPES, "rgb8", "colour")
    footage = open_recording(tmp_path / "a.bag").footage()
    frame = footage.frame(1)
    assert frame.depth == pytest.approx(FLOOR, abs=0.002)
    assert footage.depth_noise.focal_baseline == pytest.approx(150 * 0.095)
    assert frame.colour[60, 81, 0] == pytest.approx(81 - 120 * 0.2 / FLOOR[60, 81], abs=1)


def test_a_stereo_pair_is_matched(gate_run, tmp_path):
    camera = open_recording(gate_run).footage().camera
    with bag_writer(tmp_path / "a", "MCAP") as bag:
        for single, baseline in (("left", 0.0), ("right", 1.0)):
            bag.info(f"/stereo/{single}/camera_info", camera, baseline)
            for frame in range(2):
                data = (gate_run / f"frames/stereo/{single}/{frame:06d}.jpg").read_bytes()
                bag.compressed(f"/stereo/{single}/image_rect/compressed", frame / 7.5, data, "jpeg")
    assert open_recording(tmp_path / "a").footage().camera.position[2] == pytest.approx(12, abs=0.2)
