import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from eval import evaluate, export, flow, report
from eval import run as run_all
from eval.evaluation import save_scores
from sim import InputError, convert, load_scenario, open_recording, simulate
from sim.formats.locks import uninterrupted
from support import RELEASED, ROOT, walkers_table
from tracker import fit, stitch, track, track_detections


def ring(folder, seed=0, duration=0.1, **options):
    scenario = load_scenario("ring", seed=seed, duration=duration, overrides=["crowd.drifters.count=2"])
    return simulate(scenario, folder, **options).folder


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def long_simulation(folder):
    """A command that has begun to write, and that heeds Ctrl-C even in a background job."""
    script = "import signal, cli; signal.signal(signal.SIGINT, signal.default_int_handler); cli.main()"
    command = [sys.executable, "-c", script, "simulate", "ring", "--duration", "300", "-o", folder, "--force"]
    process = subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True)
    while not list(folder.parent.glob(".*.partial/new/truth/edges.csv")) and process.poll() is None:
        time.sleep(0.05)
    return process


@pytest.mark.skipif(os.name != "posix", reason="signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_command_leaves_the_earlier_run_and_a_second_one_is_kept_out(tmp_path, name):
    before = contents(run := ring(tmp_path / "run"))
    process = long_simulation(run)
    try:
        with pytest.raises(InputError, match="another crowdtwin is writing there"):
            ring(run, seed=1, force=True)
    finally:
        process.send_signal(getattr(signal, name))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert contents(run) == before
    if name == "SIGKILL":
        (unfinished,) = tmp_path.glob(".*.partial/new")
        with pytest.raises(InputError, match="not a finished recording"):
            open_recording(unfinished)
        ring(run, seed=1, force=True)
    assert list(tmp_path.iterdir()) == [run]


def test_ctrl_c_waits_until_a_folder_is_replaced():
    done = []

    def replace_folder():
        with uninterrupted():
            signal.raise_signal(signal.SIGINT)
            done.append(True)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    with pytest.raises(KeyboardInterrupt):
        replace_folder()
    signal.signal(signal.SIGINT, before)
    assert done


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("failing", range(13))
def test_a_disk_that_fills_while_a_run_is_replaced_leaves_the_earlier_one(tmp_path, monkeypatch, failing):
    before, move, calls = contents(run := ring(tmp_path / "run")), shutil.move, iter(range(99))
    monkeypatch.setattr(
        shutil, "move", lambda *paths: (full_disk if next(calls) == failing else move)(*paths)
    )
    with pytest.raises(InputError, match="free space"):
        ring(run, seed=1, force=True)
    assert contents(tmp_path) == {Path("run") / file: data for file, data in before.items()}


def ctrl_c():
    raise KeyboardInterrupt


@pytest.mark.parametrize(("fault", "error"), [(full_disk, InputError), (ctrl_c, KeyboardInterrupt)])
@pytest.mark.parametrize("command", [convert, stitch, flow, track_detections])
def test_a_fault_while_writing_leaves_earlier_output_and_nothing_half_written(
    tmp_path, monkeypatch, command, fault, error
):
    walkers_table().to_csv(paths := tmp_path / "paths.csv", index=False)
    output = tmp_path / ("flow" if command is flow else "out.csv")
    earlier = output / "report.html" if command is flow else output
    earlier.parent.mkdir(exist_ok=True)
    earlier.write_text("earlier")
    before = contents(tmp_path)
    monkeypatch.setattr(pd.DataFrame, "to_csv", lambda _, file, **__: (file.write("half"), fault()))
    with pytest.raises(error, match="free space" if fault is full_disk else None):
        command(paths, output, force=True)
    assert contents(tmp_path) == before


class Saboteur:
    """A tracker that simulates its recording again while it runs."""

    def __init__(self, angles, seed):
        ring(angles.folder, seed=1, force=True)

    def update(self, frame):
        return []


def test_tracks_never_land_beside_a_recording_that_was_replaced_meanwhile(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "saboteur", sys.modules[__name__])
    with pytest.raises(InputError, match="replaced meanwhile"):
        track(run := ring(tmp_path / "run"), tracker="saboteur:Saboteur")
    with pytest.raises(InputError, match=r"has no tracks\.csv"):
        evaluate(run)


class Interrupted:
    def __init__(self, angles, seed):
        pass

    def update(self, frame):
        ctrl_c()


def test_a_run_that_stops_while_tracking_leaves_the_earlier_run_with_its_results(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "interrupted", sys.modules[__name__])
    track(run := ring(tmp_path / "run"))
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        run_all(load_scenario("ring", duration=0.1), run, tracker="interrupted:Interrupted", force=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "command",
    [
        lambda run: track(run, detections=run / "seen.csv", sensor="stereo", force=True),
        lambda run: save_scores(evaluate(run), run, force=True),
        lambda run: report(run, force=True),
        lambda run: export(run, run / "mot", force=True),
        lambda run: fit(run / "paths.csv", "random-walk", output=run / "model.yaml", force=True),
    ],
    ids=["track", "evaluate", "report", "export", "fit"],
)
def test_a_disk_that_is_full_at_the_last_moment_changes_nothing(tmp_path, monkeypatch, command):
    run = shutil.copytree(RELEASED / "run", tmp_path / "run")
    walkers_table(frames=60).to_csv(run / "paths.csv", index=False)
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(InputError, match="free space"):
        command(run)
    assert contents(tmp_path) == before


def test_earlier_files_are_kept_aside_when_they_cannot_even_be_put_back(tmp_path, monkeypatch):
    before, move, calls = contents(run := ring(tmp_path / "run")), shutil.move, iter(range(99))
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "move", lambda *paths: (full_disk if next(calls) >= 3 else move)(*paths))
        for _ in range(2):
            with pytest.raises(InputError, match="free space"):
                ring(run, seed=1, force=True)
    (aside,) = tmp_path.glob(".*.partial/old")
    assert contents(run) | contents(aside) == before
    ring(run, seed=1, force=True)
    assert list(tmp_path.iterdir()) == [run]


def test_a_folder_whose_parent_cannot_be_written_is_worked_in(tmp_path, monkeypatch):
    (run := tmp_path / "run").mkdir()
    monkeypatch.setattr(os.path, "ismount", lambda path: path == run)
    changed = tmp_path.stat().st_mtime_ns
    assert open_recording(ring(run)).name == "ring"
    assert not list(tmp_path.rglob("*.partial"))
    assert tmp_path.stat().st_mtime_ns == changed


def test_a_file_that_appears_during_the_work_is_not_replaced_unasked(tmp_path, monkeypatch):
    walkers_table().to_csv(paths := tmp_path / "paths.csv", index=False)
    output, read = tmp_path / "out.csv", pd.read_csv
    monkeypatch.setattr(
        pd, "read_csv", lambda *given, **more: (output.write_text("theirs"), read(*given, **more))[1]
    )
    for command in (convert, stitch, track_detections):
        output.unlink(missing_ok=True)
        with pytest.raises(InputError, match="already exists"):
            command(paths, output)
        assert output.read_text() == "theirs"


def test_a_run_of_a_newer_format_is_neither_read_as_truth_nor_replaced_unasked(tmp_path):
    file = ring(run := tmp_path / "runs/ring") / "recording.yaml"
    file.write_text(file.read_text().replace("format_version: 1", "format_version: 2"))
    for command in (
        lambda: ring(run),
        lambda: flow(run / "truth/trajectories.csv", tmp_path / "flow", truth=run),
    ):
        with pytest.raises(InputError, match="format_version"):
            command()
