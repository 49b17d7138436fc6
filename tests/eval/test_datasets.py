"""Generated data sets, and a run's labels for other tools."""

import json
from contextlib import ExitStack

import cv2
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from ruamel.yaml import YAML

from eval import export, generate
from eval.datasets.recipe import load_recipe
from eval.datasets.scenes import random_scene
from sim import InputError, open_recording
from sim.formats.coco import mask_from, run_lengths
from sim.formats.images import read_levels
from sim.formats.output import files_in
from support import RELEASED, ROOT, cli, dask_cluster, peer, started, wait_for

SMALL = ["duration=0.6", "resolution=[320, 240]", "density=[0.3, 0.6]", "view_width=[5, 7]", "barrel=0.2"]
SMALL += ["devices=null", "devices={camera: 1}", "conditions.cases=0.4", "pitch_deg=[10, 60]"]


def contents(folder):
    return {file: (folder / file).read_bytes() for file in files_in(folder)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return generate(
        "people", tmp_path_factory.mktemp("set") / "set", clips=3, overrides=SMALL, workers=1
    ).folder


@pytest.fixture(scope="module")
def labelled(folder):
    """Each annotation with its image."""
    sets = [json.loads((folder / f"coco/{split}.json").read_bytes()) for split in ("train", "val")]
    images = {image["id"]: image for own in sets for image in own["images"]}
    return [(images[one["image_id"]], one) for own in sets for one in own["annotations"]]


def projected(camera, points):
    inside = (np.array(points, float) - camera["position"]) @ np.transpose(camera["rotation"])
    lens = np.array(camera["K"]), np.array(camera["distortion"] or [0.0] * 5)
    return cv2.projectPoints(inside, np.zeros(3), np.zeros(3), *lens)[0][:, 0] + 0.5


@given(arrays(np.int32, st.tuples(st.integers(1, 40), st.integers(1, 40)), elements=st.integers(-1, 2)))
def test_run_lengths_hold_a_mask_and_its_box(image):
    for key, mask in zip((-1, 2), run_lengths(image, [-1, 2]), strict=True):
        assert (mask_from({"size": image.shape, "counts": mask.counts}) == (image == key)).all()
        assert mask.box == list(cv2.boundingRect((image == key).astype(np.uint8)))


def test_pycocotools_scores_the_labels_as_perfect_and_agrees_on_their_sizes(folder):
    scores = peer("coco_scores", folder / "coco/train.json")
    assert scores.pop("labels") > 30
    assert scores == pytest.approx({"bbox": 1, "segm": 1, "keypoints": 1, "sizes_differ": 0})


def test_boxes_and_keypoints_are_where_opencv_projects_the_body(labelled):
    errors, sides = [], []
    for image, one in labelled:
        points, place, stature = np.reshape(one["keypoints"], (17, 3)), one["floor_position"], one["stature"]
        if one.get("kind") != "adult" or one["num_keypoints"] < 17:
            continue
        levels = [(*place, share * stature) for share in (0, 0.52, 0.81, 1)]
        feet, hips, shoulders, top = projected(image["camera"], levels)
        metre = np.hypot(*(top - feet)) / stature
        errors += [
            np.hypot(*(points[at : at + 2, :2].mean(axis=0) - own)) / metre
            for at, own in ((11, hips), (5, shoulders))
        ]
        corner, size = np.reshape(one["full_bbox"], (2, 2))
        assert ((corner <= points[:, :2]) & (points[:, :2] <= corner + size)).all()
        assert abs(corner[1] - top[1]) < 0.3 * metre
        if np.hypot(*one["velocity"]) > 0.8:
            left = np.array([-one["velocity"][1], one["velocity"][0]]) / 10
            way = projected(image["camera"], [(*(place + left), 0.81 * stature)])[0] - shoulders
            sides.append(way @ (points[5, :2] - points[6, :2]) > 0)
    assert len(errors) > 40
    assert np.median(errors) < 0.07  # m
    assert np.mean(sides) > 0.85


def test_depth_and_masks_put_each_body_on_its_floor_position(folder, labelled):
    flags = set()
    for image, one in labelled:
        camera, mask = image["camera"], mask_from(one["segmentation"])
        points = np.reshape(one["keypoints"], (17, 3)).astype(int)
        assert all(mask[y, x] for x, y, flag in points if flag == 2)
        flags |= set(points[:, 2].tolist())
        pixels = np.argwhere(mask)[:, None, ::-1].astype(float)
        until = {"criteria": (3, 100, 1e-9)}
        rays = cv2.undistortPoints(pixels, np.array(camera["K"]), np.array(camera["distortion"]), **until)[
            :, 0
        ]
        depth = read_levels(folder / image["depth_file"])[mask, None] / 1000
        body = np.column_stack([rays, np.ones(len(rays))]) * depth @ camera["rotation"] + camera["position"]
        assert -0.06 < body[:, 2].min() <= body[:, 2].max() < one["stature"] + 0.06
        if one["category_id"] == 1 and one["visibility"] > 0.7:
            assert np.hypot(*(np.median(body[:, :2], axis=0) - one["floor_position"])) < 0.25
    assert flags == {0, 1, 2}


def test_yolo_and_motchallenge_have_the_same_people(folder, labelled):
    keys = YAML(typ="safe").load(folder / "yolo.yaml")
    assert keys["names"][0] == "person"
    assert {one["category_id"] for _, one in labelled} > {1}
    for image, one in labelled:
        assert image["file_name"].startswith((keys["train"], keys["val"]))
        rows = np.loadtxt(
            folder / image["file_name"].replace("images", "labels").replace("jpg", "txt"), ndmin=2
        )
        left, top, width, height = np.divide(one["bbox"], [320, 240] * 2)
        wanted = [one["category_id"] - 1, left + width / 2, top + height / 2, width, height]
        assert np.abs(rows - wanted).max(axis=1).min() < 1e-5
        if one["category_id"] == 1:
            truth = pd.read_csv(
                (folder / image["file_name"]).parents[1] / "gt/gt.txt", header=None, index_col=[0, 1]
            )
            box = truth.loc[image["frame_id"] + 1, one["track_id"]].to_numpy()[:4]
            assert box - [1, 1, 0, 0] == pytest.approx(one["full_bbox"])


def test_no_scene_is_in_both_splits_and_each_clip_is_a_recording(folder):
    assert sorted(path.name for path in folder.glob("images/*/*")) == ["000000", "000001", "000002"]
    assert [path.name for path in folder.glob("images/val/*")] == ["000001"]
    footages = [open_recording(clip).footage() for clip in folder.glob("clips/*")]
    assert len({one.camera.position for one in footages}) == 3
    assert [len(list(one.frames())) for one in footages] == [3] * 3
    assert "| images | 6 | 3 |" in (folder / "datasheet.md").read_text(encoding="utf-8")
    assert (folder / "samples.html").read_text(encoding="utf-8").count("<img") == 3


@pytest.mark.thorough
def test_a_killed_run_resumes_and_two_workers_write_what_one_did(folder, tmp_path):
    options = [f"--set={one}" for one in SMALL]
    command = ["generate", "people", "--clips", 3, *options, "-o", tmp_path / "set"]
    with ExitStack() as stack:
        started(stack, ROOT / "cli.py", *command, "--workers", 1)
        wait_for((tmp_path / "set/clips/000000/scene.json").exists)
    done = generate("people", tmp_path / "set", clips=3, overrides=SMALL, workers=2)
    assert done.reused >= 1
    assert contents(done.folder) == contents(folder)
    with pytest.raises(InputError, match="another recipe"):
        generate("people", done.folder, clips=3, seed=1, overrides=SMALL)
    (mine := done.folder / "images/train/000002/notes.txt").write_text("mine")
    generate("people", done.folder, clips=1, overrides=SMALL, workers=1, force=True)
    assert [path.name for path in done.folder.glob("clips/*")] == ["000000"]
    assert files_in(mine.parent) == [mine.relative_to(mine.parent)]


@pytest.mark.thorough
def test_dask_writes_the_same_files(folder, tmp_path):
    with ExitStack() as stack:
        address, _ = dask_cluster(stack, tmp_path, "one")
        done = generate("people", tmp_path / "set", clips=3, overrides=SMALL, scheduler=address)
    assert contents(done.folder) == contents(folder)


def test_the_bundled_recipe_goes_from_eye_level_to_overhead_and_from_empty_to_packed():
    recipe = load_recipe("people")
    facts = pd.DataFrame([random_scene(recipe, number).facts for number in range(40)])
    assert facts["camera_height"].min() < 2
    assert facts["pitch_deg"].max() == 90
    assert facts["density"].min() == 0
    assert facts["density"].max() > 2
    assert (facts[["layout", "device", "floor", "walls"]].nunique() >= 4).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("density=[3, 1]", "least and then the most"),
        ("devices.realsense-d45=1", "realsense-d455"),
        ("conditions.childern=0.1", '"children"'),
        ("conditions.children=[0, 2]", "Share who are children"),
        ("conditions.aim_error_deg=1", "exact calibration"),
        ("clips=100000000", "clips"),
    ],
)
def test_a_wrong_recipe_is_refused_before_anything_is_written(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        generate("people", tmp_path / "set", overrides=[change])
    assert not (tmp_path / "set").exists()


def test_an_exported_run_has_the_masks_of_its_truth(gate_run, tmp_path):
    folder = export(gate_run, tmp_path / "set", to="coco")
    coco = json.loads((folder / "coco/train.json").read_bytes())
    image, ids = coco["images"][9], read_levels(gate_run / "truth/masks/stereo/000009.png")
    people = [one for one in coco["annotations"] if one["image_id"] == image["id"]]
    assert (sum(mask_from(one["segmentation"]) * one["track_id"] for one in people) == ids).all()
    assert (folder / image["file_name"]).read_bytes() == (
        gate_run / "frames/stereo/left/000009.jpg"
    ).read_bytes()
    assert len(list(folder.glob("labels/train/*/img1/*.txt"))) == len(coco["images"]) == 60
    refused = cli("export", RELEASED / "run", "--to", "yolo", "-o", tmp_path / "old")
    assert refused.returncode == 2
    assert "Simulate it again" in refused.stderr
