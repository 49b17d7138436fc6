"""Hand-written recordings: of a rendered scene, disguised as other cameras' files, and of real ones."""

import shutil

import av
import cv2
import numpy as np
import pandas as pd
import pytest

from eval import evaluate, report
from real_cameras import OAKD_PASSES, track_kinect, track_oakd
from sim import InputError, load_scenario, open_recording, simulate
from support import real_data
from tracker import track

FRAMES, SIZE = 60, (480, 360)
RIG = ("pose: {position: [-0.125, 0, 3.5], pitch_deg: 45}", "baseline: 0.25")


@pytest.fixture(scope="module")
def filmed(tmp_path_factory):
    changes = ["frame_rate=10", "sensors.stereo.pitch_deg=45", f"sensors.stereo.resolution={list(SIZE)}"]
    scenario = load_scenario(
        "corridor", seed=1, duration=6, overrides=[*changes, "site.tracking_area=[[-2, 2.5], [2, 6]]"]
    )
    return simulate(scenario, tmp_path_factory.mktemp("corridor") / "run").folder


@pytest.fixture(scope="module")
def matrix(filmed):
    return open_recording(filmed).footage().camera.matrix


def lens(matrix, more=""):
    return f"{{fx: {matrix[0, 0]}, fy: {matrix[1, 1]}, cx: {matrix[0, 2]}, cy: {matrix[1, 2]}{more}}}"


def images(filmed, kind):
    return [
        cv2.imread(str(file), cv2.IMREAD_UNCHANGED)
        for file in sorted((filmed / "frames/stereo" / kind).iterdir())
    ]


def save(folder, pictures, name=lambda number: f"{number + 1}.png"):
    folder.mkdir()
    for number, picture in enumerate(pictures):
        cv2.imwrite(str(folder / name(number)), picture)


def save_video(file, pictures):
    with av.open(str(file), "w") as container:
        stream = container.add_stream("libx264", rate=10, options={"crf": "14", "preset": "veryfast"})
        stream.height, stream.width = pictures[0].shape[:2]
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="gray")))
        container.mux(stream.encode())


def retaken(pictures, matrix, new_matrix, distortion, turn, size=SIZE):
    """As another lens at the same place, turned a little, would have taken them."""
    pixels = (
        np.stack(np.meshgrid(np.arange(size[0]), np.arange(size[1])), axis=-1).reshape(-1, 1, 2).astype("f4")
    )
    source = cv2.undistortPoints(pixels, new_matrix, np.array(distortion), R=turn.T, P=matrix).reshape(
        *size[::-1], 2
    )
    return [cv2.remap(picture, source, None, cv2.INTER_LINEAR) for picture in pictures]


def idf1(filmed, folder, *sensor, top="frame_rate: 10", shift=0.0, seed=0):
    (folder / "recording.yaml").write_text(
        f"{top}\nsensors:\n  mine:\n" + "".join(f"    {line}\n" for line in sensor)
    )
    tracks = pd.read_csv(track(folder, seed=seed, force=True).file)
    tracks.assign(x=tracks.x + shift).query("2.2 < y < 6.3").to_csv(folder / "moved.csv", index=False)
    return evaluate(filmed / "truth/trajectories.csv", folder / "moved.csv").scores["idf1"]


@pytest.mark.thorough
def test_an_unrectified_monochrome_video_pair_with_no_pose_and_no_site(filmed, matrix, tmp_path, caplog):
    caplog.set_level("INFO")
    turn, other = cv2.Rodrigues(np.array([0.015, -0.02, 0.02]))[0], matrix * [[1.1], [1.1], [1]]
    for side, own, distortion, rotation in (
        ("left", matrix, [0.08, 0, 0, 0], np.eye(3)),
        ("right", other, [0.05, 0.02, 0, 0], turn),
    ):
        greys = [cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY) for picture in images(filmed, side)]
        save_video(tmp_path / f"{side}.mp4", retaken(greys, matrix, own, distortion, rotation))
    placement = f", distortion: [0.05, 0.02, 0, 0], rotation: {turn.tolist()}"
    placement += f", translation: {(-0.25 * turn[:, 0]).tolist()}"
    cameras = (
        f"camera: {lens(matrix, ', distortion: [0.08, 0, 0, 0]')}",
        f"right_camera: {lens(other, placement)}",
    )
    assert idf1(filmed, tmp_path, "left: left.mp4", "right: right.mp4", *cameras, top="", shift=-0.125) > 0.9
    assert "Found the floor" in caplog.text
    footage = open_recording(tmp_path).footage()
    assert (footage.frame_rate, footage.frame_count) == (10, FRAMES)
    assert footage.camera.centre[2] == pytest.approx(3.5, abs=0.05)
    assert np.degrees(np.arcsin(-footage.camera.axes[2, 2])) == pytest.approx(45, abs=1)


@pytest.mark.thorough
def test_depth_alone_with_timestamps_for_names(filmed, matrix, tmp_path):
    save(
        tmp_path / "depth",
        [picture // 2 for picture in images(filmed, "depth")],
        lambda n: f"{1700000000 + n / 10:.3f}.png",
    )
    keys = "depth: depth", "depth_unit: 0.002", f"camera: {lens(matrix)}", *RIG
    # Without colour, stereo's errors give a ghost track on about one seed in six.
    assert np.median([idf1(filmed, tmp_path, *keys, seed=seed) for seed in range(3)]) > 0.9
    assert "<video" in report(tmp_path).read_text(encoding="utf-8")


@pytest.mark.thorough
def test_colour_from_a_camera_of_its_own_is_registered_to_the_depth(filmed, matrix, tmp_path):
    other = matrix * [[1.4], [1.4], [1]]
    save(tmp_path / "depth", images(filmed, "depth"))
    save(
        tmp_path / "rgb",
        retaken(images(filmed, "right"), matrix, other, [0.05, 0, 0, 0], np.eye(3), (680, 500)),
    )
    colour = f"colour_camera: {lens(other, ', distortion: [0.05, 0, 0, 0], translation: [-0.25, 0, 0]')}"
    assert (
        idf1(
            filmed,
            tmp_path,
            "depth: depth/%d.png",
            "colour: rgb/*.png",
            f"camera: {lens(matrix)}",
            colour,
            *RIG,
        )
        > 0.9
    )
    registered, left = (open_recording(folder).footage().frame(20) for folder in (tmp_path, filmed))
    assert np.median(np.abs(registered.colour.astype(int) - left.colour)[left.depth > 0]) < 6


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.thorough
def test_missing_and_damaged_frames_are_reported_and_bridged(online, filmed, tmp_path, caplog):
    run = shutil.copytree(filmed, tmp_path / "run")
    (run / "frames/stereo/depth/000020.png").unlink()
    (run / "frames/stereo/depth/000021.png").write_bytes(b"not an image")
    cut = run / "frames/stereo/left/000035.jpg"
    cut.write_bytes(cut.read_bytes()[:9000])
    assert track(run, online=online).lost_frames == (20, 21, 35)
    assert "000035.jpg" in caplog.text
    truth = evaluate(run).outcomes.truth
    assert truth[truth.frame.isin([20, 21, 35])].identified.mean() > 0.9
    assert report(run).exists()


def test_an_empty_scene_gives_an_empty_table_and_a_report(tmp_path):
    run = simulate(
        load_scenario("corridor", duration=0.3, overrides=["crowd.demand=0"]), tmp_path / "run"
    ).folder
    assert track(run).people == 0
    assert evaluate(run).scores["false_positives"] == 0
    assert report(run).exists()


@pytest.mark.parametrize(
    ("sensor", "message"),
    [
        ("left: left, camera: LENS", "One ordinary camera gives no depth"),
        ("left: left, right: right, camera: LENS", "add right_camera, or baseline"),
        ("depth: dpeth, camera: LENS", "no images match"),
        ("depth: left, camera: LENS", "no frame can be read.*3 channels"),
        ("depth: depth, depth_unit: 0.0001, camera: LENS", "Check depth_unit"),
        (
            "depth: depth, camera: {fx: 300, fy: 300, cx: 200, cy: 100, width: 640, height: 360}",
            "another shape",
        ),
    ],
)
def test_a_wrong_description_says_what_to_mend(sensor, message, filmed, matrix, tmp_path):
    for kind in ("left", "right", "depth"):
        save(tmp_path / kind, images(filmed, kind)[:2])
    (tmp_path / "recording.yaml").write_text(
        f"frame_rate: 10\nsensors: {{mine: {{{sensor.replace('LENS', lens(matrix))}}}}}"
    )
    with pytest.raises(InputError, match=message):
        track(tmp_path)


@pytest.mark.thorough
def test_the_real_stereo_video_gives_one_track_for_each_pass(tmp_path):
    tracks = track_oakd(real_data(""), tmp_path)
    assert tracks.id.nunique() == len(OAKD_PASSES)
    for (_, rows), (first, last) in zip(tracks.groupby("id"), OAKD_PASSES, strict=True):
        assert rows.frame.between(first - 20, last + 20).all()
        assert np.ptp(rows.x) > 2
    # The camera stands still, but its first frames are overexposed.
    health = (tmp_path / "tracks.health.json").read_text(encoding="utf-8")
    assert "knock of" not in health
    assert "a drift of" not in health


def test_the_real_depth_cameras_walker_is_one_track_on_the_labelled_head(tmp_path):
    tracks, errors = track_kinect(real_data(""), tmp_path)
    assert tracks.id.nunique() == 1
    assert len(errors) == 70
    assert np.median(errors) < 0.15
