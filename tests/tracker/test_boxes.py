"""Ordinary cameras with a detector."""

import cv2
import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from eval import evaluate, report
from sim import InputError, Measurement, convert, load_scenario, open_recording, simulate
from sim.formats.images import write_image
from support import camera_at, real_data, walkers_table
from tracker import BoxSensor, LiveTracker, track, tracker_settings
from tracker.sensors.boxes.geometry import BoxGeometry

QUICK = tracker_settings(particles=300)
CAMERA = camera_at(
    (6, -11, 5), yaw=92, pitch=20, roll=2, width=960, height=540, fx=800.0, fy=800.0, cx=479.5, cy=269.5
)
GEOMETRY = BoxGeometry(BoxSensor(CAMERA).lens)
LENS = CAMERA.model_dump(mode="json", exclude={"position", "rotation"})
PLACED = {"camera": LENS, "pose": CAMERA.model_dump(mode="json", include={"position", "rotation"})}
TRUTH = walkers_table(frames=50)


def true_boxes(table, height=1.7):
    centres = np.column_stack([table.x, table.y, np.full(len(table), height / 2)])
    return CAMERA.ellipsoid_bounds(centres, np.array([0.25, 0.25, height / 2]))


BOXES = pd.DataFrame(true_boxes(TRUTH) + 0.5, columns=["x1", "y1", "x2", "y2"]).assign(
    frame=TRUTH.frame, score=0.9
)


def described(folder, text=None, **keys):
    (folder / "boxes.txt").write_text(BOXES.to_csv(index=False) if text is None else text)
    YAML().dump(
        {"frame_rate": 5, "sensors": {"view": {"type": "boxes", "boxes": "boxes.txt", **keys}}},
        folder / "recording.yaml",
    )
    return open_recording(folder).sensed()


def floor_points(positions):
    return [
        {"floor": list(one), "pixel": CAMERA.project(np.array([*one, 0.0]))[:2].tolist()} for one in positions
    ]


CORNERS = floor_points([(2, -2), (11, -1), (12, 7), (1, 8)])
SHIFT = -CAMERA.axes @ CAMERA.centre
CALIBRATIONS = {
    "pose": PLACED,
    "opencv": {
        "camera": LENS,
        "pose": {"rvec": cv2.Rodrigues(CAMERA.axes)[0].tolist(), "tvec": SHIFT.tolist()},
    },
    "matrix": {"projection": (-0.3 * CAMERA.matrix @ np.column_stack([CAMERA.axes, SHIFT])).tolist()},
    "points and lens": {"camera": LENS, "floor_points": CORNERS},
    "points": {"floor_points": CORNERS, "resolution": [960, 540]},
}


@pytest.mark.parametrize("form", CALIBRATIONS)
def test_every_form_of_calibration_gives_the_same_camera(form, tmp_path):
    camera = described(tmp_path, **CALIBRATIONS[form]).camera
    assert camera.centre == pytest.approx(CAMERA.centre, abs=0.01)
    assert camera.project(np.array([3.0, 2, 1.7])) == pytest.approx(
        CAMERA.project(np.array([3.0, 2, 1.7])), abs=0.1
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"camera": LENS}, "give one of"),
        ({"floor_points": CORNERS}, "resolution"),
        ({"camera": LENS, "floor_points": floor_points([(x, x) for x in range(4)])}, "in a line"),
        ({"camera": LENS, "floor_points": [*CORNERS, {"floor": [5, 5], "pixel": [9, 500]}]}, "fit no camera"),
        ({"camera": LENS, "pose": {"rvec": [2, 0, 0], "tvec": (1000 * SHIFT).tolist()}}, "in metres"),
        (PLACED | {"camera": {"fx": 200, "fy": 200, "cx": 120, "cy": 68}}, "outside its image"),
    ],
)
def test_a_calibration_that_cannot_be_right_is_refused(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        described(tmp_path, **keys)


def test_boxes_read_alike_from_every_kind_of_table(tmp_path):
    sized = BOXES.assign(w=BOXES.x2 - BOXES.x1, h=BOXES.y2 - BOXES.y1, id=-1)
    mot = sized.assign(frame=sized.frame + 1, x1=sized.x1 + 1, y1=sized.y1 + 1)[
        ["frame", "id", "x1", "y1", "w", "h", "score"]
    ]
    classed = pd.concat([BOXES.assign(class_name="person"), BOXES.assign(class_name="car", x1=0)])
    texts = [
        mot.to_csv(index=False, header=False),
        mot.assign(x=-1, y=-1, z=-1).to_csv(index=False, header=False),
        sized.rename(columns={"x1": "left", "y1": "top", "w": "width", "h": "height"})
        .drop(columns=["x2", "y2"])
        .to_csv(index=False),
        classed.rename(columns={"x1": "x_min", "y1": "y_min", "x2": "x_max", "y2": "y_max"}).to_csv(
            index=False, sep=";"
        ),
    ]
    expected = next(described(tmp_path, **PLACED).frames([9])).boxes
    assert np.sort(expected[:, 0]) == pytest.approx(np.sort(true_boxes(TRUTH[TRUTH.frame == 9])[:, 0]))
    for text in texts:
        assert next(described(tmp_path, text, **PLACED).frames([9])).boxes == pytest.approx(expected)
    numbered = pd.concat([BOXES.assign(cls=0), BOXES.assign(cls=2, x1=0)]).to_csv(index=False)
    with pytest.raises(InputError, match="person_class"):
        described(tmp_path, numbered, **PLACED)
    assert next(described(tmp_path, numbered, **PLACED, person_class=0).frames([9])).boxes == pytest.approx(
        expected
    )


def test_the_kernels_agree_with_the_camera():
    boxes = GEOMETRY.boxes(TRUTH.x.to_numpy(), TRUTH.y.to_numpy(), np.full(len(TRUTH), 1.55))
    assert boxes == pytest.approx(true_boxes(TRUTH, 1.55))
    sigmas, uncut = np.full((len(boxes), 4), 0.05), np.zeros((len(boxes), 4), bool)
    assert GEOMETRY.located(boxes, uncut, sigmas, 9.0)[0] == pytest.approx(
        TRUTH[["x", "y"]].assign(h=1.55).to_numpy(), abs=0.01
    )


@pytest.mark.parametrize("noise", [0.025, 0.06])
def test_a_detectors_errors_are_found_in_its_boxes(noise):
    rng, truth = np.random.default_rng(0), walkers_table(people=3, frames=400, rate=40)
    live = LiveTracker({"view": BoxSensor(CAMERA)}, settings=QUICK)
    for frame, rows in truth.groupby("frame"):
        boxes = true_boxes(rows)
        middles, halves = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]) / 2 * [1.4, 1.03]
        boxes = rng.normal(np.hstack([middles - halves, middles + halves]), noise * 2 * halves[:, 1:])
        found = np.column_stack([boxes, rng.uniform(0.5, 1, 3)])[rng.random(3) < 0.8]
        left, top = rng.uniform([0, 100], [900, 160])
        false = [left, top, left + 25, top + 60, rng.uniform(0, 0.5)]
        live.push(Measurement("view", frame / 5, np.vstack([found, false][: 1 + (frame % 2)])))
    model = live._fusion.models["view"]
    assert model.errors.noise[1:3] == pytest.approx([noise, noise], rel=0.25)
    assert model.errors.padding == pytest.approx([1.4, 1.03], rel=0.1)
    assert model.rates.detected == pytest.approx(0.8, abs=0.08)
    weak, strong = model.rates.false_odds(np.array([[0.2, 1, 0], [0.9, 1, 0]]))
    assert weak > 20 * strong


def test_a_fixed_false_box_is_nobody_but_someone_who_walks_in_and_stands_is(tmp_path):
    rng, time = np.random.default_rng(0), np.arange(300) / 5
    stander = pd.DataFrame({"x": np.minimum(1.2 * time, 5), "y": 1.0})
    boxes = np.vstack([true_boxes(stander), true_boxes(stander.assign(x=9.0))])
    table = pd.DataFrame(rng.normal(boxes, 1.5), columns=["x1", "y1", "x2", "y2"]).assign(
        frame=np.tile(np.arange(300), 2)
    )
    described(tmp_path, table[(table.index < 300) | (rng.random(600) < 0.7)].to_csv(index=False), **PLACED)
    tracks = pd.read_csv(track(tmp_path, settings=QUICK).file)
    assert tracks.id.nunique() == 1
    assert len(tracks) > 290
    assert tracks.x.iloc[-1] == pytest.approx(5, abs=0.2)


def test_colour_tells_apart_two_who_meet_and_turn_back(tmp_path):
    time = np.arange(60) / 5
    apart = np.maximum(np.abs(time - 6) - 0.6, 0)
    truth = pd.concat(
        pd.DataFrame({"frame": range(60), "time": time, "id": person, "x": 6 + side * apart, "y": 1.0})
        for person, side in ((1, -1), (2, 1))
    ).reset_index(drop=True)
    truth.to_csv(tmp_path / "truth.csv", index=False)
    boxes = true_boxes(truth)
    for frame in range(60):
        image = np.full((540, 960, 3), 120, np.uint8)
        for box, colour in zip(
            boxes[frame::60].astype(int).tolist(), ((200, 40, 30), (20, 50, 190)), strict=True
        ):
            cv2.rectangle(image, box[:2], box[2:], colour, -1)
        write_image(tmp_path / f"video/{frame:03d}.png", image)
    text = (
        pd.DataFrame(boxes + 0.5, columns=["x1", "y1", "x2", "y2"])
        .assign(frame=truth.frame)
        .to_csv(index=False)
    )
    described(tmp_path, text, **PLACED, images="video")
    assert evaluate(tmp_path / "truth.csv", track(tmp_path).file).scores["idf1"] > 0.95
    assert "<video" in report(tmp_path).read_text(encoding="utf-8")


@pytest.mark.thorough
def test_simulated_detectors_are_fused_with_each_other_and_with_a_laser():
    laser = "sensors.ankles={type: laser, scanners: [{position: [0, -7], yaw_deg: 90}], frame_rate: 6}"
    run = simulate(load_scenario("street", seed=1, duration=15, overrides=[laser]), in_memory=True).folder
    one, two, three = (
        evaluate(run, track(run, settings=QUICK, sensor=sensor, force=True).file).scores
        for sensor in ("corner", "corner,pole", None)
    )
    assert min(two["idf1"], three["idf1"]) > 0.95
    assert three["rmse"] < two["rmse"] < 0.75 * one["rmse"]


def test_boxes_can_be_pushed_live():
    live = LiveTracker({"view": BoxSensor(CAMERA)}, settings=QUICK)
    for time, rows in TRUTH.groupby("time"):
        live.push(Measurement("view", time, true_boxes(rows)))
    found = np.array(sorted((one.y, one.x) for one in live.people()))
    assert found == pytest.approx(rows[["y", "x"]].to_numpy(), abs=0.2)


def test_tracks_go_back_into_a_distorted_image(tmp_path):
    lens = LENS | {"distortion": [-0.3, 0.1, 0, 0]}
    described(tmp_path, **PLACED | {"camera": lens})
    TRUTH.to_csv(tmp_path / "paths.csv", index=False)
    rows = np.loadtxt(
        convert(tmp_path / "paths.csv", tmp_path / "mot.txt", to="mot", recording=tmp_path).file,
        delimiter=",",
    )
    middle = np.array([[0.0, -0.5, 0.8]]) - CAMERA.centre
    expected = cv2.projectPoints(
        middle @ CAMERA.axes.T, np.zeros(3), np.zeros(3), CAMERA.matrix, np.array(lens["distortion"])
    )[0]
    assert rows[0, 2:4] + rows[0, 4:6] / 2 - 1.5 == pytest.approx(expected.ravel(), abs=2.5)


@pytest.mark.parametrize(
    ("name", "scale", "least"),
    [
        ("tud_stadtmitte", 2, 0.76),
        ("pets09_s2l1", 2, 0.9),
        pytest.param("pets09_s2l2", 2, 0.52, marks=pytest.mark.thorough),
        pytest.param("cmc/cmc1", 1, 0.99, marks=pytest.mark.thorough),
        ("cmc/cmc2", 1, 0.99),
    ],
)
def test_real_sequences_are_tracked_as_well_as_before(name, scale, least, tmp_path):
    file = track(real_data(name), tmp_path / "tracks.csv").file
    scores = evaluate(real_data(name) / "truth.csv", file, scale=scale).scores
    assert scores["idf1"] > least
    assert scores["coverage_95"] > 0.88
    assert scores["coverage_95"] < 0.985 or name == "tud_stadtmitte"  # Its ellipses are too wide.
