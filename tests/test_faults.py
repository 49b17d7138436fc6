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

from eval import evaluate, flow
from sim import InputError, convert, load_scenario, open_recording, simulate
from sim.formats.claims import uninterrupted
from support import ROOT, walkers_table
from tracker import stitch, track, track_detections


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
    monkeypatch.setattr(
        pd.DataFrame, "to_csv", lambda _, file, **__: (Path(file).write_text("half"), fault())
    )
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
