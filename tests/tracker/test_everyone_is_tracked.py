"""Known paths, as floor points and as one camera's boxes. Nobody is hidden, so everyone must be tracked."""

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from eval import evaluate
from sim import InputError
from support import camera_at, cli
from tracker import track, track_detections, tracker_settings
from tracker.settings.retired import RETIRED

CAMERA = camera_at((0, -8, 5), pitch=22, width=1920, height=1080, fx=1000.0, fy=1000.0, cx=960.0, cy=540.0)


def walk(*knots, rate=10):
    """Through some (time, x, y)."""
    times, xs, ys = np.array(knots, float).T
    frames = np.arange(np.ceil(times[0] * rate), times[-1] * rate).astype(int)
    x, y = (np.interp(frames / rate, times, own) for own in (xs, ys))
    return pd.DataFrame({"frame": frames, "time": frames / rate, "x": x, "y": y})


def crossing(count, speed=1.3, rate=10, reach=8, every=3):
    rng = np.random.default_rng(1)
    starts, sides = (np.arange(count) + rng.random(count)) * every, rng.choice([-reach, reach], count)
    ends = starts + 2 * reach / rng.normal(speed, 0.1 * speed, count)
    return [
        walk((start, side, rng.uniform(3, 9)), (end, -side, rng.uniform(3, 9)), rate=rate)
        for start, end, side in zip(starts, ends, sides, strict=True)
    ]


def filmed(folder, people, rate=10, doubled=False):
    """Write truth.csv, points.csv and a recording of boxes."""
    rng = np.random.default_rng(0)
    truth = pd.concat(path.assign(id=k + 1, height=rng.normal(1.7, 0.07)) for k, path in enumerate(people))
    truth.drop(columns="height").to_csv(folder / "truth.csv", index=False)
    seen = truth[rng.random(len(truth)) < 0.95].assign(score=0.9)
    seen = pd.concat([seen, seen.assign(x=seen.x + 0.15, score=0.6)][: 1 + doubled]).sort_values("frame")
    x, y = rng.normal(seen[["x", "y"]], 0.05).T
    seen[["frame", "time"]].assign(x=x, y=y).to_csv(folder / "points.csv", index=False)
    (foot, bottom, depth), (head, top, _) = (
        CAMERA.project(np.column_stack([seen.x, seen.y, z * seen.height])).T for z in (0, 1)
    )
    boxes = np.column_stack(
        [np.minimum(foot, head) - 250 / depth, top, np.maximum(foot, head) + 250 / depth, bottom]
    )
    boxes = rng.normal(boxes, 0.015 * (bottom - top)[:, None]).clip(0, [1920, 1080] * 2)
    table = pd.DataFrame(boxes, columns=["x1", "y1", "x2", "y2"])
    table.assign(frame=seen.frame.to_numpy(), score=rng.normal(seen.score, 0.03)).to_csv(
        folder / "boxes.csv", index=False
    )
    placed = CAMERA.model_dump(mode="json")
    pose = {key: placed.pop(key) for key in ("position", "rotation")}
    sensor = {"type": "boxes", "boxes": "boxes.csv", "camera": placed, "pose": pose}
    YAML().dump({"frame_rate": rate, "sensors": {"view": sensor}}, folder / "recording.yaml")


def through_the_image():
    paths = crossing(40, reach=18, every=1)
    columns = (CAMERA.project(np.column_stack([one.x, one.y, 0 * one.x + 0.9]))[:, 0] for one in paths)
    return [path[(column > 0) & (column < 1920)] for path, column in zip(paths, columns, strict=True)]


def through_a_door():
    """One comes out a second after another has gone in."""
    goers = [walk((t, -4, 0), (t + 5, 0, 5)) for t in range(0, 200, 20)]
    return [
        *goers,
        *(walk((t + 6, 0.2, 5), (t + 11, 4, 0)) for t in range(0, 200, 20)),
        walk((0, -6, 9), (9, 6, 9)),
    ]


# The paths, the frame rate, and the kinds of detection.
CASES = {
    "one frame a second": (crossing(20, rate=1), 1, ["points"]),
    "runners": (crossing(10, speed=5, rate=25), 25, ["points", "boxes"]),
    "single file": ([walk((t, -2, 10), (t + 7, -2, 1)) for t in range(20)], 10, ["boxes"]),
    "queue": ([walk((0, -2, 1 + 0.7 * k), (30, -2, 7 + 0.7 * k)) for k in range(8)], 10, ["boxes"]),
    "packed": (
        [walk((0, x - 3, y + 1), (10, x - 2.5, y + 1)) for x, y in np.mgrid[:6, :6].reshape(2, -1).T * 0.6],
        10,
        ["boxes"],
    ),
    "standing": (
        [walk((0, 1, 1), (40, 1, 1), (45, 6, 1)), walk((0, -3, 4), (45, -3, 4)), walk((0, -6, 7), (9, 6, 7))],
        10,
        ["boxes"],
    ),
    "door": (through_a_door(), 10, ["points"]),
    "edges of the image": (through_the_image(), 10, ["boxes"]),
}


def tracked(folder, kind):
    return track_detections(folder / "points.csv") if kind == "points" else track(folder)


@pytest.mark.parametrize(("case", "kind"), [(case, kind) for case, own in CASES.items() for kind in own[2]])
def test_everyone_gets_one_whole_track(case, kind, tmp_path):
    people, rate, _ = CASES[case]
    filmed(tmp_path, people, rate)
    done = tracked(tmp_path, kind)
    assert done.people == len(people)
    assert evaluate(tmp_path / "truth.csv", done.file).scores["idf1"] > 0.95


def test_someone_who_is_detected_twice_is_one_person(tmp_path):
    filmed(tmp_path, crossing(8), doubled=True)
    done = tracked(tmp_path, "points")
    assert done.people == 8
    assert done.untracked < 0.15


def test_the_command_says_what_share_of_the_detections_is_in_no_track(tmp_path):
    filmed(tmp_path, crossing(3))
    assert "0% of the strong detections ended in no track" in cli("track", tmp_path).stdout


def test_centimetres_stop_the_tracker_with_the_cause_and_no_table(tmp_path):
    filmed(tmp_path, crossing(8))
    points = pd.read_csv(file := tmp_path / "points.csv")
    points.assign(x=100 * points.x, y=100 * points.y).to_csv(file, index=False)
    with pytest.raises(InputError, match=r"ended in no track.*unit of length"):
        track_detections(file, tmp_path / "tracks.csv")
    assert not (tmp_path / "tracks.csv").exists()


@pytest.mark.parametrize("name", RETIRED)
def test_a_retired_setting_is_refused_with_its_upgrade_step(name):
    with pytest.raises(InputError, match=RETIRED[name]):
        tracker_settings(overrides=[f"{name}=1"])
