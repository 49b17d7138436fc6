"""From a plain video to counts."""

import json
import shlex
import shutil
import sys
from importlib.util import find_spec

import av
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from eval import evaluate, flow, report, run, run_video
from sim import InputError, load_scenario
from support import cli, real_data
from tracker import calibrate, track, tracker_settings
from tracker.video import detecting
from tracker.video.camera import Length, camera_from
from tracker.video.changes import changed_regions
from tracker.video.detectors import detector_named
from tracker.video.marks import Marks
from tracker.video.mosaics import Region, boxes_in
from tracker.video.stretches import stretches_of
from videos import SIDE, SIZE, geometry, write_detector, write_video

# Three walk to the right and one to the left, and a fifth stands all the time.
WALKS = [(2.5 * k, (-7, 10 + 2.5 * k), (1.3, 0)) for k in range(3)] + [
    (10, (6, 9.5), (-1.3, 0)),
    (0, (7, 22), (0, 0)),
]
LINE = "middle=240,350,240,60"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("video")
    return write_video(folder / "street.avi", WALKS, 20), write_detector(folder / "red.onnx")


@pytest.fixture(scope="module")
def counted(made):
    return run_video(
        made[0], made[0].with_name("run"), detector=made[1], lines=[LINE], zones=["z=9,300,99,300,99,350"]
    )


@pytest.mark.parametrize("layout", ["v8", "v5", "final"])
def test_each_layout_of_yolo_gives_the_box(layout, tmp_path):
    image = np.zeros((SIDE, SIDE, 3), np.uint8)
    image[50:130, 200:230, 0] = 255
    boxes = detector_named(write_detector(tmp_path / "red.onnx", layout))(image)
    assert np.unique(boxes.round(3), axis=0).tolist() == [[200, 50, 230, 130, 0.9]]


@pytest.mark.parametrize("zoom", [0.7, 1, 1.6])
def test_boxes_come_back_from_a_mosaic_once_each(made, zoom):
    image, true = (
        np.zeros((500, 900, 3), np.uint8),
        [[x, y, x + 24, y + 60] for x in range(20, 860, 70) for y in (30, 190, 400)],
    )
    for left, top, right, bottom in true:
        image[top:bottom, left:right, 0] = 255
    regions = [Region(0, np.array([0, 0, 900, 500])), Region(1, np.array([80, 170, 130, 270]))]
    whole, part = boxes_in(detector_named(made[1]), [image, image], regions, zoom)
    assert len(whole) == len(true)
    assert np.abs(whole[:, None, :4] - true).max(axis=2).min(axis=0).max() < 2
    assert part[:, :4] == pytest.approx(np.array([[90, 190, 114, 250]]), abs=2)


def test_a_change_of_exposure_hides_nobody():
    background = np.random.default_rng(0).integers(90, 160, (240, 320, 3), np.uint8)
    image = background.copy()
    image[60:180, 100:140] -= 50
    (found,), _ = changed_regions(
        (image * [1.3, 1.2, 1.1]).astype(np.uint8), background, np.empty((0, 5)), 80
    )
    assert found == pytest.approx([100, 60, 140, 180], abs=8)


def test_a_box_that_only_the_background_gives_is_not_copied_to_the_frames():
    class Careless:
        size, is_flexible = (400, 400), True

        def __call__(self, image):
            return np.array([[0, 20, 30, 200, 0.9]])[: int(image.shape[1] == 320)]

    boxes = detecting._boxes_of(Careless(), [np.full((240, 320, 3), 99, np.uint8)] * 3, 1)
    assert [len(one) for one in boxes] == [0, 0, 0]


def walkers_seen(view, headings, seed, people=40):
    rng, time = np.random.default_rng(seed), 0.0
    for _ in range(people):
        middle = view.camera.rays(*rng.uniform([100, 120], [380, 300]))
        middle = view.centre[:2] - middle[:2] * view.centre[2] / middle[2]
        velocity, height = rng.normal(1.3, 0.15) * np.exp(1j * rng.choice(headings)), rng.normal(1.7, 0.08)
        for place in complex(*middle) + velocity * np.arange(-3, 3, 0.25):
            rims = [
                (point.real, point.imag, z)
                for z, reach in ((0, 0.3), (height, 0.1))  # The feet and the head.
                for point in place + reach * np.exp(1j * np.arange(12) * np.pi / 6)
            ]
            pixels = view.camera.project(np.array(rims))[:, :2]
            box = np.append(pixels.min(axis=0), pixels.max(axis=0))
            yield (
                (time := time + 0.25),
                np.array([[*(box + rng.normal(0, 0.02 * (box[3] - box[1]), 4)), 0.9]]),
            )
        yield (time := time + 0.25), np.empty((0, 5))


@pytest.mark.parametrize("true", [(7, 17, 740, 0), (4, 35, 400, 3), (12, 30, 900, -2)])
def test_walkers_give_the_camera_within_its_stated_errors(true):
    found = camera_from(stretches_of(walkers_seen(geometry(*true), np.arange(7), 0), SIZE), SIZE)
    estimates, errors = np.array([found.height, found.pitch_deg, found.focal_length, found.roll_deg]).T
    assert (np.abs(estimates - true) < 2.5 * errors).all()
    assert (errors[[0, 2]] < 0.12 * estimates[[0, 2]]).all()
    assert found.undetermined is None


def test_walkers_who_all_cross_the_view_leave_the_lens_open_until_a_length_is_known():
    view = geometry(7, 14, 900)
    walks = stretches_of(walkers_seen(view, [0, np.pi], 1), SIZE)
    assert "along it" in camera_from(walks, SIZE).undetermined
    ends = view.camera.project(np.array([[0, 20, 0], [0, 35, 0]]))[:, :2]
    found = camera_from(walks, SIZE, [Length(ends, 15)])
    assert (found.undetermined, found.focal_length[0]) == (None, pytest.approx(900, rel=0.12))


def test_counts_are_right_where_speeds_are_withheld(counted):
    assert (counted.people, counted.lines) == (5, [{"line": "middle", "forward": 3, "backward": 1}])
    assert pd.read_csv(counted.folder / "tracks.csv")["frame"].nunique() > 195  # The detector saw 67.
    again = flow(counted.folder / "tracks.csv", counted.folder / "again")
    assert (again.summary()["mean_speed"], len(again.tables["density"])) == (None, 0)
    assert "z" in again.analysis.site.zones
    assert "Speeds and densities are withheld" in counted.report.read_text(encoding="utf-8")


def test_surveyed_points_give_speeds_and_nothing_is_detected_twice(made, counted, tmp_path, monkeypatch):
    folder, floor = (
        shutil.copytree(counted.folder, made[0].with_name("surveyed")),
        [(-3, 10), (3, 10), (4, 20), (-4, 20)],
    )
    pixels = geometry().camera.project(np.column_stack([floor, np.zeros(4)]))
    points = [f"{u},{v}={x},{y}" for (u, v, _), (x, y) in zip(pixels, floor, strict=True)]
    with pytest.raises(InputError, match="keeps the boxes"):
        run_video(made[0], folder)
    monkeypatch.setattr(detecting, "detector_named", pytest.fail)
    page = run_video(made[0], folder, points=points, images=False, force=True).report.read_text(
        encoding="utf-8"
    )
    journeys = pd.read_csv(folder / "flow/journeys.csv").query("distance > 5")
    assert (journeys["distance"] / journeys["travel_time"]).tolist() == pytest.approx([1.3] * 4, rel=0.07)
    assert "image/jpeg" not in page
    assert "<video" not in page


def test_a_killed_run_resumes_with_the_same_boxes(made, tmp_path, monkeypatch):
    calls, real = [], detecting._boxes_of

    def boxes_of(*arguments):
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(detecting, "_BLOCK", 8)
    monkeypatch.setattr(detecting, "_boxes_of", boxes_of)
    with pytest.raises(KeyboardInterrupt):
        run_video(made[0], tmp_path / "a", detector=made[1], duration=7)
    run_video(made[0], tmp_path / "a", duration=7, images=False)
    assert len(calls) == 4
    run_video(made[0], tmp_path / "b", detector=made[1], duration=7, images=False)
    assert len({(tmp_path / name / "camera.boxes.csv").read_text() for name in "ab"}) == 1
    assert not [one.name for one in (tmp_path / "a").iterdir() if one.name.endswith(("parts", "unfinished"))]


def test_a_video_with_nobody_gives_zero_counts(made, tmp_path):
    video = write_video(tmp_path / "empty.avi", [], 3)
    done = cli("run", video, "--detector", made[1], "--line", LINE, "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["lines"] == [{"line": "middle", "forward": 0, "backward": 0}], done.stderr


def test_track_and_calibrate_take_a_video_and_a_sensor_may_have_no_boxes(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert track(made[0], detector=made[1]).people == 5
    assert track(calibrate(made[0], "found.yaml").file, "again.csv").people == 5
    camera = {"fx": 600, "fy": 600, "cx": 239.5, "cy": 179.5}
    own = {
        "type": "boxes",
        "images": str(made[0]),
        "camera": camera,
        "pose": {"position": [0, 0, 6], "pitch_deg": 25},
    }
    (tmp_path / "recording.yaml").write_text(json.dumps({"sensors": {"street": own}}))
    with pytest.raises(InputError, match="Run `track`"):
        report(tmp_path, tracks="again.csv")
    places = pd.read_csv(track(tmp_path, detector=made[1]).file).groupby("id")["y"].median()
    assert sorted(places) == pytest.approx([9.5, 10, 12.5, 15, 22], abs=0.4)


@pytest.mark.thorough
def test_a_scenario_can_be_given_a_real_detector(made, tmp_path):
    """This one sees only red, so it finds few of the people whom the simulated one would."""
    scenario = load_scenario("street", duration=1, overrides=["frame_rate=4"])
    settings = tracker_settings(overrides=["life_cycle.most_untracked=1"])
    done = run(scenario, tmp_path / "run", detector=made[1], settings=settings)
    assert done.evaluation.scores["idf1"] < 0.5
    assert len(list(done.folder.glob("*.boxes.csv"))) == 2
    assert not list(done.folder.rglob("boxes.txt"))


def sound(file):
    with av.open(str(file), "w") as container:
        stream = container.add_stream("aac", rate=8000)
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.float32), format="fltp", layout="mono")
        frame.sample_rate = 8000
        container.mux([*stream.encode(frame), *stream.encode()])


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("empty.mp4", lambda file, _: file.touch(), "empty or cut short"),
        (
            "half.avi",
            lambda file, whole: file.write_bytes(whole[: len(whole) // 2]),
            r"is cut short.*--duration",
        ),
        ("sound.mp4", lambda file, _: sound(file), "no pictures"),
        ("pan.avi", lambda file, _: write_video(file, WALKS, 4, pan=15), "pans or moves"),
        ("none.mp4", lambda *_: None, "no such file"),
    ],
)
def test_what_is_no_fixed_cameras_video_is_refused(made, tmp_path, name, make, message):
    make(tmp_path / name, made[0].read_bytes())
    with pytest.raises(InputError, match=message):
        run_video(tmp_path / name, tmp_path / "run", detector=made[1])


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ({"lines": ["a=1,2,3"]}, "NAME=U,V,U,V"),
        ({"lines": ["a=1,2,1,2"]}, "points that differ"),
        ({"lines": ["a=1,2,3,4", "a=5,6,7,8"]}, "same name"),
        ({"lines": ["a=1,2,3000,4"]}, "outside the picture"),
        ({"lengths": ["1,2,3,4=0"]}, "not above 0"),
        ({"detector": "yolo.pt"}, "can run code"),
    ],
)
def test_wrong_options_are_refused_before_any_work(made, tmp_path, marks, message):
    with pytest.raises(InputError, match=message):
        run_video(made[0], tmp_path / "run", **marks)
    assert not (tmp_path / "run").exists()


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r'pip install "crowdtwin\[detect\]"'):
        detector_named("facebook/detr-resnet-50")


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_clicks_in_the_picture_give_options_that_the_command_takes(counted):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 400, "height": 800}
        )
        page.goto(counted.report.as_uri())
        picture = page.locator("#picture")
        zoom = picture.bounding_box()["width"] / SIZE[0]
        for kind, text, clicks in [
            ("line", 'door $("x")', [(100, 200), (300, 210)]),
            ("zone", "", [(50, 250), (150, 250), (150, 330), (51, 251)]),
            ("point", "", [(10, 10)]),
            ("length", "4.5", [(60, 300), (260, 300)]),
        ]:
            page.select_option("#kind", kind)
            page.fill("#value", text)
            for x, y in clicks:
                picture.click(position={"x": x * zoom, "y": y * zoom})
        words = shlex.split(page.input_value("#options"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert words[::2] == ["--line", "--zone", "--length"]
    marks = Marks.of(words[1:2], words[3:4], [], words[5:])
    assert dict(marks.lines)["door x"] == pytest.approx(np.array([[100, 200], [300, 210]]), abs=2)
    assert (len(marks.zones[0][1]), marks.lengths[0].metres) == (3, 4.5)


@pytest.mark.thorough
@pytest.mark.skipif(not find_spec("transformers"), reason="needs the extra `detect`")
def test_the_default_detector_loads_after_opengl(tmp_path):
    options = ["--duration", 0.3, "--set", "sensors.pole=null", "--detector", "facebook/detr-resnet-50"]
    done = cli("run", "street", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.thorough
@pytest.mark.skipif(not find_spec("transformers"), reason="needs the extra `detect`")
def test_the_default_detector_follows_real_people_at_eye_level(tmp_path):
    done = run_video(real_data("tud_stadtmitte/video.mp4"), tmp_path / "run")
    assert (
        cli(
            "convert",
            done.folder / "tracks.csv",
            "-o",
            tmp_path / "boxes.txt",
            "--to",
            "mot",
            "--recording",
            done.folder,
        ).returncode
        == 0
    )
    assert evaluate(real_data("tud_stadtmitte/gt_boxes.txt"), tmp_path / "boxes.txt").scores["idf1"] > 0.8
