"""Small builders that several test files share."""

import json
import multiprocessing
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forked
from sim import Scenario, Trajectories, open_recording
from sim.formats.memory import memory_folder
from sim.formats.rewriting import keys_of, write_recording
from sim.sensors.angles.silhouettes import AngleSensor
from sim.sensors.rig import Installation
from sim.sensors.sensor_truth import SensorTruth
from sim.world.camera import Camera, rotation_of
from sim.world.people import Snapshot, Traveller

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests/released/version_1"


def cli(*arguments, cwd=None, **environment):
    command = [sys.executable, str(ROOT / "cli.py"), *map(str, arguments)]
    if environment or "forkserver" not in multiprocessing.get_all_start_methods():
        done = subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)
    else:
        done = forked.run(command[1:], cwd)
    # Whether these lines appear depends on the machine's speed and on the cache.
    done.stderr = re.sub(r"(?m)^(.* \.\.\. \d+ s|Compiling kernels\..*)\n", "", done.stderr)
    return done


def peer(job, *arguments):
    if not os.environ.get("CROWDTWIN_PEERS"):
        pytest.skip("CROWDTWIN_PEERS does not name the Python of the peers' environment; `make test` sets it")
    command = [os.environ["CROWDTWIN_PEERS"], Path(__file__).with_name("peer_jobs.py"), job, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def started(stack, *command, **options):
    process = subprocess.Popen([sys.executable, *map(str, command)], stderr=subprocess.DEVNULL, **options)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def dask_cluster(stack, folder, *workers):
    """A scheduler's address, and its workers' processes. Each works in a folder of its name."""
    book = folder / "scheduler.json"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    local += "--scheduler-file", book
    started(stack, "-m", "dask", "scheduler", "--port", 0, *local)
    wait_for(lambda: book.exists() and book.read_text().endswith("}"))
    processes = []
    for name in workers:
        (own := folder / name).mkdir()
        environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(own), "NUMBA_NUM_THREADS": "1"}
        processes.append(
            started(stack, "-m", "dask", "worker", "--no-nanny", *local, cwd=own, env=environment)
        )
    return json.loads(book.read_text())["address"], processes


def real_data(name):
    if not os.environ.get("CROWDTWIN_DATA"):
        pytest.skip("CROWDTWIN_DATA is not set, so there is no real data to test on")
    return Path(os.environ["CROWDTWIN_DATA"]) / name


def rewrite(recording, file, change):
    """Write a copy of a recording.yaml, with `change` applied to its keys."""
    opened = open_recording(recording)
    change(keys := keys_of(opened))
    write_recording(keys, opened, file, force=True)
    return file


def camera_at(position=(0, -6, 5), *, yaw=90, pitch=40, roll=0, **changes):
    """Its principal point is off centre and fx is not fy, so that no mistake cancels."""
    angles = dict(zip(("yaw", "pitch", "roll"), np.radians([yaw, pitch, roll]), strict=True))
    lens = {"width": 320, "height": 240, "fx": 300.0, "fy": 330.0, "cx": 171.3, "cy": 108.6} | changes
    return Camera(**lens, position=position, rotation=rotation_of(**angles))


def walkers_table(people=3, frames=20, rate=5.0, first_frame=0):
    """People 3 m apart who walk along x at 1.25 m/s."""
    frame, person = np.divmod(np.arange(people * frames), people)
    frame += first_frame
    columns = {
        "frame": frame,
        "time": frame / rate,
        "id": person + 1,
        "x": 1.25 * frame / rate,
        "y": 3.0 * person - 0.5,
    }
    return pd.DataFrame(columns)


def bare(paths, noise=0.0):
    """Positions alone, as a sensor would give them."""
    table = paths.table[["frame", "time", "id", "x", "y"]].copy()
    table[["x", "y"]] += np.random.default_rng(99).normal(0, noise, (len(table), 2))
    return Trajectories(table, paths.frame_rate)


def scanned_hall(**site):
    """People cross 5 m in front of one laser scanner."""
    zones = {"left": [[-11, 4], [-10, 6]], "right": [[10, 4], [11, 6]]}
    return Scenario(
        duration=40,
        site={"walkable": [[-11, -1], [11, 8]], "tracking_area": [[-8, 0], [8, 8]], "zones": zones} | site,
        crowd={"flows": [{"from": "left", "to": "right", "rate": 0.2}], "warm_up": 5},
        sensors={"laser": {"type": "laser", "scanners": [{"position": [0, 0], "yaw_deg": 90}]}},
    )


def angle_sensor(rig, site, travellers, seed=0):
    run = memory_folder("run")
    return AngleSensor(rig, Installation("views", run, site, travellers, seed, SensorTruth(run), None))


def standing_people(positions, *, width, headings=0.0):
    """A snapshot, and its travellers by id."""
    count = len(positions)
    motion = (np.full(count, value) for value in (headings, 0.0, "", False, 0, np.nan))
    snapshot = Snapshot(0.0, np.arange(1, count + 1), np.array(positions, float).reshape(-1, 2), *motion)
    return snapshot, dict.fromkeys(snapshot.ids.tolist(), Traveller("", "", "", 0, 1.7, width, True, False))
