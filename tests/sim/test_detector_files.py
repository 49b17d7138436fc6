"""Boxes, stamps, lenses, drawings and bags as other programs write them."""

import ezdxf
import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from bags import bag_writer, scan_of
from sim import InputError, open_recording, read_trajectories
from sim.formats.calibration.reading import read_calibration
from sim.formats.calibration.result import Wanted
from sim.formats.drawing import Drawing, read_drawing
from sim.formats.sensors.detections.detections import read_detections
from sim.vision.lenses import Lens
from sim.vision.optics import Optic
from support import camera_at, walkers_table

CAMERA = camera_at((4, -6, 5), pitch=25, width=1280, height=720, fx=1000.0, fy=1000.0, cx=639.5, cy=359.5)
PATHS = walkers_table(frames=30)
CORNERS = (
    CAMERA.ellipsoid_bounds(PATHS[["x", "y"]].assign(z=0.85).to_numpy(), np.array([0.25, 0.25, 0.85])) + 0.5
)


def opened(folder, corners=CORNERS, names=("x1", "y1", "x2", "y2"), header=True, **keys):
    table = pd.DataFrame(corners, columns=list(names))
    table.insert(0, "frame", PATHS.frame + (not header))
    if not header:
        table.insert(1, "id", -1)
    table.assign(score=0.9).to_csv(folder / "boxes.txt", index=False, header=header)
    lens = CAMERA.model_dump(mode="json")
    pose = {key: lens.pop(key) for key in ("position", "rotation")}
    sensor = {"type": "boxes", "boxes": "boxes.txt", "camera": lens, "pose": pose} | keys
    YAML().dump({"frame_rate": 5, "sensors": {"view": sensor}}, folder / "recording.yaml")
    return np.sort(next(open_recording(folder).sensed().frames([9])).boxes[:, :4], axis=0)


def test_centred_boxes_are_read_if_they_say_so_and_refused_if_they_might_be(tmp_path):
    centred = np.hstack([CORNERS[:, :2] + CORNERS[:, 2:], 2 * (CORNERS[:, 2:] - CORNERS[:, :2])]) / 2
    expected, named = opened(tmp_path), "box_centre_x=x,box_centre_y=y,box_width=w,box_height=h"
    assert opened(tmp_path, centred, ("x_center", "y_center", "width", "height")) == pytest.approx(expected)
    with pytest.raises(InputError, match=f"centre.*{named}.*top left"):
        opened(tmp_path, centred, "xywh")
    assert opened(tmp_path, centred, "xywh", columns=named) == pytest.approx(expected)
    with pytest.raises(InputError, match="is not understood"):
        opened(tmp_path, centred, "abcd")


def test_corners_in_place_of_sizes_are_named(tmp_path):
    with pytest.raises(InputError, match="look like corners"):
        opened(tmp_path, header=False)
    assert opened(tmp_path, header=False, columns="frame,id,x1,y1,x2,y2,score").shape == (3, 4)


@pytest.mark.parametrize(("height", "words"), [(360, "smaller image, and"), (640, "with padding")])
def test_boxes_from_a_resized_image_are_refused_until_its_size_is_given(height, words, tmp_path):
    expected, small = opened(tmp_path), CORNERS / 2 + np.array([0, 1, 0, 1]) * (height - 360) / 2
    with pytest.raises(InputError, match=words):
        opened(tmp_path, small)
    assert opened(tmp_path, small, boxes_resolution=[640, height], boxes_fit="padded") == pytest.approx(
        expected
    )


def test_rows_stamped_one_by_one_make_one_frame_and_whole_seconds_are_refused(tmp_path):
    rows, file = walkers_table(frames=60, rate=10)[["time", "x", "y"]], tmp_path / "points.csv"
    rows.assign(time=rows.time + np.arange(180) % 3 * 4e-4).to_csv(file, index=False)
    assert [len(frame.points) for frame in read_detections(file, None, None).frames()] == [3] * 60
    rows.assign(time=rows.time // 1).to_csv(file, index=False)
    with pytest.raises(InputError, match="whole seconds"):
        read_detections(file, None, None)


@pytest.mark.parametrize(
    "text",
    [
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_lane\n"
        + "".join(f"{t};car;{9 * t};1;a_1\n{t};rider;{9 * t};1;\n{t};walker;{t};4;\n" for t in range(3)),
        "<fcd-export>"
        + "".join(
            f'<timestep time="{t}"><vehicle id="car" x="{9 * t}" y="1"/>'
            f'<person id="rider" x="{9 * t}" y="1"/>'
            f'<person id="walker" x="{t}" y="4"/></timestep>'
            for t in range(3)
        )
        + "</fcd-export>",
        "#description: jpscore (0.8.4)\n#framerate: 1.00\n#ID: the agent ID\n"
        "#X,Y,Z: (in metres)\n\n#ID\tFR\tX\tY\tZ\n" + "".join(f"1\t{t}\t{t}\t4\t0\n" for t in range(3)),
    ],
    ids=["SUMO's table", "SUMO's XML", "JPScore"],
)
def test_only_the_walkers_of_a_simulator_are_read(text, tmp_path):
    (tmp_path / "out.txt").write_text(text)
    assert read_trajectories(tmp_path / "out.txt").table[["x", "y"]].to_numpy().tolist() == [
        [0, 4],
        [1, 4],
        [2, 4],
    ]


@pytest.mark.parametrize(
    "distortion",
    [
        (-0.27, 0.046, 0.0012, 0.0046, 0),
        (-0.38, 0.16, 0, 0, -0.03),
        (0.92, 0.5, 0, 0, 0.028, 1.26, 0.75, 0.14),
    ],
)
def test_a_wide_lens_is_undone_exactly(distortion):
    optic = Optic.of(Lens(fx=592, fy=592, cx=640, cy=480, distortion=distortion), (1280, 960), "lens")
    flat = np.random.default_rng(0).uniform(-0.85, 0.85, (500, 2))
    assert optic.normalised(optic.pixels(np.column_stack([flat, np.ones(500)]))) == pytest.approx(
        flat, abs=2e-4
    )


K, P, D = (
    [500, 0, 640, 0, 500, 360, 0, 0, 1],
    [500, 0, 640, 0, 0, 500, 360, 0, 0, 0, 1, 0],
    [-0.03, 0.01, 0.02, 0.01],
)


@pytest.mark.parametrize(
    ("keys", "model"),
    [
        (
            {
                "camera_matrix": K,
                "projection_matrix": P,
                "distortion_coefficients": D,
                "camera_model": "fisheye",
            },
            "fisheye",
        ),
        (
            {
                "fx": 286,
                "fy": 286,
                "ppx": 424,
                "ppy": 400,
                "model": "distortion.kannala_brandt4",
                "coeffs": [*D, 0],
            },
            "fisheye",
        ),
        ({"camera_matrix": K, "projection_matrix": P, "dist_coeffs": [*D, 0]}, "pinhole"),
    ],
)
def test_a_calibration_keeps_its_lens(keys, model, tmp_path):
    YAML().dump(keys, tmp_path / "lens.yaml")
    (found,) = read_calibration([tmp_path / "lens.yaml"], Wanted())
    assert (found.first.model, list(found.first.distortion[:4])) == (model, D)


def drawn(folder, draw):
    document = ezdxf.new("R2018", units=6)
    space = document.modelspace()
    space.add_lwpolyline([(0, 0), (10, 0), (10, 10), (0, 10)], close=True, dxfattribs={"layer": "FLOOR"})
    draw(document, space)
    document.saveas(folder / "plan.dxf")
    return read_drawing(Drawing(file="plan.dxf"), folder)


def test_a_drawing_has_the_walls_that_a_cad_program_shows(tmp_path):
    def draw(document, space):
        wall = {"layer": "WALL"}
        document.layers.add("Option").freeze()
        document.layers.add("WALL-OLD").off()
        document.blocks.new("A").add_line((1, 0), (1, 9), wall)
        document.blocks.new("B").add_line((2, 0), (2, 9), wall | {"invisible": 1})
        space.add_blockref("A", (0, 0), {"layer": "OPTION"})
        space.add_blockref("B", (0, 0))
        space.add_line((3, 0), (3, 9), {"layer": "WALL-OLD"})
        space.add_lwpolyline([(5, 0, 0.6, 0.6), (5, 9, 0.6, 0.6)], "xyse", dxfattribs=wall)
        space.add_polyline2d([(7, 0), (7, 9)], dxfattribs=wall | {"default_start_width": 0.4})
        space.add_line((8, 4), (8, 0), {"layer": "COUNT_door"})

    site = drawn(tmp_path, draw)
    assert [(wall["path"][0][0], wall["thickness"]) for wall in site["walls"]] == [(5, 0.6), (7, 0.4)]
    assert site["lines"] == {"door": [[8, 4], [8, 0]]}


def test_a_bent_counting_line_and_an_external_reference_are_refused(tmp_path):
    with pytest.raises(InputError, match="is bent"):
        drawn(
            tmp_path,
            lambda _, space: space.add_lwpolyline(
                [(9, 1), (7, 1), (7, 3), (9, 3)], dxfattribs={"layer": "COUNT"}
            ),
        )
    with pytest.raises(InputError, match=r"walls\.dxf"):
        drawn(
            tmp_path, lambda own, space: (own.add_xref_def("walls.dxf", "W"), space.add_blockref("W", (0, 0)))
        )


OVERHEAD = camera_at((0, 0, 3), pitch=90, width=160, height=120, fx=100.0, fy=100.0, cx=79.5, cy=59.5)


@pytest.mark.parametrize(
    "folders",
    [("/depth_cam_1/depth", "/depth_cam_2/depth"), ("/front_depth", "/rear_depth"), ("/oak/stereo",)],
)
def test_every_depth_camera_of_a_bag_is_found_by_its_encoding(folders, tmp_path):
    with bag_writer(tmp_path / "a.bag") as bag:
        for folder in folders:
            bag.info(f"{folder}/camera_info", OVERHEAD)
            for time in np.arange(5) / 10:
                bag.image(f"{folder}/image_raw", time, np.full((120, 160), 3.0), "64FC1")
    recording = open_recording(tmp_path / "a.bag")
    heights = [recording.footage(name).camera.position[2] for name in recording.description.sensors]
    assert heights == pytest.approx([3] * len(folders), abs=0.01)


def test_realsenses_own_recordings_keep_their_depth_unit(tmp_path):
    """Its ROS 1 images end in four undeclared bytes, and its later recorders write options as text."""
    own = "/device_0/sensor_0"
    with bag_writer(tmp_path / "a.bag") as bag:
        bag.write("/file_version", 0, bag.make("std_msgs/UInt32", 4))
        bag.write(f"{own}/option/Depth_Units/value", 0, bag.make("std_msgs/String", "0.000500"))
        bag.info(f"{own}/Depth_0/info/camera_info", OVERHEAD)
        bag.trailer = np.float32(0.0005).tobytes()
        for time in np.arange(5) / 10:
            bag.image(f"{own}/Depth_0/image/data", time, np.full((120, 160), 6000, "u2"), "mono16")
    assert open_recording(tmp_path / "a.bag").footage().camera.position[2] == pytest.approx(3, abs=0.01)


def test_two_lasers_on_one_topic_are_two_sensors(tmp_path):
    with bag_writer(tmp_path / "a.bag") as bag:
        for step in range(20):
            bag.scan(
                "/scan", step / 20, scan_of([], wall=(5.0, 3.0)[step % 2]), frame=("front", "back")[step % 2]
            )
    recording = open_recording(tmp_path / "a.bag")
    ranges = {
        name: [one.ranges[0, 0, 180] for one in recording.sensed(name).frames()]
        for name in recording.description.sensors
    }
    assert ranges == {"/scan/back": [3] * 10, "/scan/front": [5] * 10}
