import configparser

import numpy as np
import pandas as pd
import pytest

from eval import evaluate, export
from sim import ReadOptions, convert
from support import walkers_table


@pytest.mark.parametrize(("rate", "delay"), [(25, 0), (7, 0.03), (2.5, 0), (2, 0.1), (10, 0.05)])
def test_other_frame_rates_are_aligned_by_time(rate, delay, tmp_path):
    walkers_table(frames=101, rate=10).to_csv(tmp_path / "truth.csv", index=False)
    tracks = walkers_table(frames=int(10 * rate) + 1, rate=rate).eval(
        f"time = time + {delay}\nx = 1.25 * time"
    )
    tracks[tracks.time <= 10].to_csv(tmp_path / "tracks.csv", index=False)
    scores = evaluate(tmp_path / "truth.csv", tmp_path / "tracks.csv").scores
    assert scores["idf1"] > 0.97
    assert scores["rmse"] < 0.01


def test_a_slower_tracker_still_pays_for_the_time_that_it_skips(tmp_path):
    walkers_table(frames=100, rate=10).to_csv(tmp_path / "truth.csv", index=False)
    walkers_table(frames=10, rate=2).to_csv(tmp_path / "tracks.csv", index=False)
    assert evaluate(tmp_path / "truth.csv", tmp_path / "tracks.csv").scores["mota"] == pytest.approx(
        0.5, abs=0.03
    )


def test_options_go_to_the_file_that_lacks_them(tmp_path):
    table = walkers_table()
    table.to_csv(tmp_path / "ours.csv", index=False)
    table.eval("frame = frame * 5\nx = x * 100\ny = y * 100")[["id", "frame", "x", "y"]].to_csv(
        tmp_path / "theirs.txt", sep=" ", header=False, index=False
    )
    for files in (("ours.csv", "theirs.txt"), ("theirs.txt", "ours.csv")):
        scores = evaluate(*(tmp_path / name for name in files), ReadOptions("petrack", 25, "cm")).scores
        assert (scores["idf1"], scores["rmse"]) == pytest.approx((1, 0))


def test_boxes_are_matched_by_their_overlap_under_motchallenges_rules(tmp_path):
    truth = [
        "1,1,10,10,20,40,1,1,1",
        "1,2,100,10,20,40,0,8,1",
        "1,3,200,10,20,40,0,3,1",
        "1,4,300,10,20,40,1,1,1",
    ]
    tracks = ["1,5,16,10,20,40", "1,6,100,10,20,40", "1,7,200,10,20,40", "1,8,307,10,20,40"]
    (tmp_path / "gt.txt").write_text("\n".join(truth))
    (tmp_path / "tracks.txt").write_text("\n".join(f"{row},-1,-1,-1,-1" for row in tracks))
    scores = evaluate(tmp_path / "gt.txt", tmp_path / "tracks.txt").scores
    # An overlap of 14/26 matches and 13/27 does not. The distractor excuses its track, and the car does not.
    assert [scores[name] for name in ("space", "person_frames", "misses", "false_positives")] == [
        "image",
        2,
        1,
        2,
    ]


def test_an_exported_run_scores_as_the_run_does(gate_run, tmp_path):
    sequence = export(gate_run, tmp_path / "gate-3")
    details = configparser.ConfigParser()
    details.read(sequence / "seqinfo.ini")
    assert " " not in (sequence / "seqinfo.ini").read_text()
    assert int(details["Sequence"]["seqLength"]) == len(list((sequence / "img1").iterdir())) == 60
    assert (sequence / "img1/000001.jpg").read_bytes() == (
        gate_run / "frames/stereo/left/000000.jpg"
    ).read_bytes()
    assert np.loadtxt(sequence / "gt/gt.txt", delimiter=",")[:, 0].min() == 1
    boxes = sequence / "trackers/crowdtwin/data/gate-3.txt"
    scores = [
        evaluate(sequence / "gt/gt.txt", boxes),
        evaluate(gate_run, boxes),
        evaluate(gate_run, space="image"),
    ]
    assert [one.scores["hota"] for one in scores] == pytest.approx([scores[0].scores["hota"]] * 3)
    assert scores[0].scores["idf1"] > 0.9


def test_image_boxes_go_back_onto_the_floor(gate_run, tmp_path):
    convert(gate_run / "truth/trajectories.csv", tmp_path / "boxes.txt", to="mot", recording=gate_run)
    convert(tmp_path / "boxes.txt", tmp_path / "floor.csv", recording=gate_run)
    both = pd.read_csv(tmp_path / "floor.csv").merge(
        pd.read_csv(gate_run / "truth/trajectories.csv"), on=["frame", "id"]
    )
    assert np.median(np.hypot(both.x_x - both.x_y, both.y_x - both.y_y)) < 0.08
    assert evaluate(gate_run, tmp_path / "boxes.txt", space="floor").scores["misses"] < 5


def test_a_tracker_that_drops_most_rows_is_not_taken_for_a_slow_one(tmp_path):
    truth = walkers_table(frames=60)
    truth.to_csv(tmp_path / "truth.csv", index=False)
    truth.sample(frac=0.2, random_state=0).to_csv(tmp_path / "tracks.csv", index=False)
    assert evaluate(tmp_path / "truth.csv", tmp_path / "tracks.csv").scores["mota"] == pytest.approx(0.2)
