"""A long recording is tracked in parts, which a kill does not lose."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from eval import evaluate
from sim import InputError, ReadOptions
from sim.formats.measurements import Clock
from sim.formats.sensors.detections.detections import read_detections
from tracker import parts, track_detections, tracker_settings
from tracker.linking.overlaps import joined

IN_PARTS = tracker_settings(particles=100, overrides=["part_length=15", "life_cycle.longest_gap=2"])


@pytest.fixture
def points(tmp_path):
    """For 45 s at 4 frames a second, someone new sets off every 3 s on a walk of 12 s."""
    rng, steps = np.random.default_rng(0), np.arange(48)
    truth = pd.concat(
        pd.DataFrame({"frame": 12 * one + steps, "id": one + 1, "x": 0.3 * steps, "y": 2.0 * (one % 3)})
        for one in range(12)
    ).sort_values("frame")
    truth.assign(time=truth.frame / 4).to_csv(tmp_path / "truth.csv", index=False)
    found = truth[["frame", "x", "y"]].assign(
        time=truth.frame / 4, y=truth.y + rng.normal(0, 0.05, len(truth))
    )
    found[rng.random(len(found)) > 0.1].to_csv(tmp_path / "points.csv", index=False)
    return tmp_path / "points.csv"


def counted_parts(monkeypatch, dies_after=None):
    done, real = [], parts._tracked

    def counting(part):
        if len(done) == dies_after:
            raise KeyboardInterrupt
        done.append(part.times)
        return real(part)

    monkeypatch.setattr(parts, "_tracked", counting)
    return done


def killed(points, after, seed=0):
    with pytest.MonkeyPatch.context() as patch:
        done = counted_parts(patch, after)
        with pytest.raises(KeyboardInterrupt):
            track_detections(points, settings=IN_PARTS, seed=seed)
    return done


def test_people_keep_their_ids_across_parts_and_a_killed_run_goes_on(points, monkeypatch):
    whole = track_detections(points, points.with_name("whole.csv"), settings=IN_PARTS)
    assert whole.people == 12
    assert evaluate(points.with_name("truth.csv"), whole.file).scores["idf1"] > 0.98
    assert not pd.read_csv(whole.file).duplicated(["frame", "id"]).any()
    killed(points, after=2)
    done = counted_parts(monkeypatch)
    assert track_detections(points, settings=IN_PARTS).file.read_bytes() == whole.file.read_bytes()
    assert len(done) == 1
    assert not list(points.parent.glob(".*"))


@pytest.mark.parametrize("change", ["seed", "file"])
def test_parts_of_another_run_are_not_used(points, change):
    killed(points, after=1)
    if change == "file":
        pd.read_csv(points).eval("y = -y").to_csv(points, index=False)
    ((_, begin, _),) = killed(points, after=1, seed=int(change == "seed"))
    assert begin == -np.inf
    assert len(list(points.parent.glob(".*.parts/*"))) == 1


def test_what_a_killed_process_left_is_removed(points):
    gone = subprocess.run([sys.executable, "-c", "import os; print(os.getpid())"], capture_output=True)
    left, in_use = (points.with_name(f".tracks.csv.{pid}.partial") for pid in (int(gone.stdout), 1))
    left.touch()
    in_use.touch()
    track_detections(points, settings=IN_PARTS, online=True)
    assert (left.exists(), in_use.exists()) == (False, True)


@pytest.mark.thorough
def test_workers_and_a_cluster_give_the_same_table(points):
    from distributed import LocalCluster

    alone = track_detections(points, settings=IN_PARTS).file.read_bytes()
    assert track_detections(points, settings=IN_PARTS, workers=2, force=True).file.read_bytes() == alone
    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as cluster:
        done = track_detections(points, settings=IN_PARTS, scheduler=cluster.scheduler_address, force=True)
    assert done.file.read_bytes() == alone


def test_workers_are_checked_even_for_a_short_file(points):
    with pytest.raises(InputError, match="--workers: 0 is out of range"):
        track_detections(points, workers=0)


def test_a_crowd_makes_parts_shorter(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_MOST_DETECTIONS", 500)
    frames = np.concatenate([np.arange(1200), np.repeat(np.arange(1200, 1500), 5)])
    pd.DataFrame({"frame": frames, "x": 1.5, "y": np.arange(len(frames)) % 5}).to_csv(
        tmp_path / "p.csv", index=False
    )
    source = read_detections(tmp_path / "p.csv", ReadOptions(fps=1), None)
    assert parts.cuts_of([source], Clock.of(source), 400) == pytest.approx(
        [400, 800, 1200, 1300, 1400], abs=3
    )


def test_parts_that_disagree_are_joined_where_they_meet():
    """Two people pass at 2 s, and the parts tell them apart differently."""
    time = np.arange(0, 10, 0.5)

    def table(*paths):
        return pd.concat(
            pd.DataFrame({"frame": (2 * time).astype(int), "time": time, "id": number, "x": 0.0, "y": y})
            for number, y in enumerate(paths, 1)
        )

    both = (table(time - 2, 2 - time), -np.inf, 5), (table(-abs(time - 2), abs(time - 2)), 5, np.inf)
    whole = pd.concat(joined(both)).pivot(index="time", columns="id", values="y")
    assert whole[1].tolist() == pytest.approx(time - 2)
    assert whole[2].tolist() == pytest.approx(2 - time)
