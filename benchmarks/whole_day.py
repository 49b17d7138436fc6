"""Sixteen hours of one camera's boxes, and what cutting a recording into parts costs in accuracy."""

from pathlib import Path

import pandas as pd

from eval import evaluate
from harness import Bench, Table, Tables
from sim import open_recording
from sim.formats.rewriting import keys_of, write_recording
from speed.timing import in_fresh_process
from tracker import track, tracker_settings

_MINUTES, _RATE, _COPIES = 15, 2, 64


def _repeated(run: Path) -> Path:
    """The same boxes again and again, as a recording of their own."""
    recording, frames = open_recording(run), 60 * _MINUTES * _RATE
    keys = keys_of(recording)
    own = keys["sensors"]["corner"]
    boxes = pd.read_csv(run / own["boxes"], header=None)
    with (run / "day.txt").open("w", newline="") as file:
        for _ in range(_COPIES):
            boxes.to_csv(file, header=False, index=False)
            boxes[0] += frames
    keys |= {"frame_count": _COPIES * frames, "sensors": {"corner": own | {"boxes": "day.txt"}}}
    write_recording(keys, recording, run / "day.yaml", force=True)
    return run / "day.yaml"


def tables(bench: Bench) -> Tables:
    run = bench.recording(
        "street", bench.seed, f"duration={60 * _MINUTES}", f"frame_rate={_RATE}", "sensors.pole=null"
    )
    rows, file = [], run / "measured.csv"
    cases = {
        f"{_MINUTES} minutes, whole": (run, 60 * _MINUTES),
        "The same, in ten parts": (run, 6 * _MINUTES),
        f"{_COPIES * _MINUTES // 60} hours, with the default parts": (
            _repeated(run),
            tracker_settings().part_length,
        ),
    }
    for name, (recording, length) in cases.items():
        settings = tracker_settings(overrides=[f"part_length={length}"])
        seconds, peak = in_fresh_process(track, recording, file, settings=settings, force=True)
        tracks, copies = pd.read_csv(file, usecols=["id"])["id"].nunique(), 1 if recording == run else _COPIES
        idf1 = f"{evaluate(run, file).scores['idf1']:.3f}" if recording == run else ""
        rows.append([name, idf1, f"{tracks / copies:.0f}", f"{seconds / 60:.1f}", f"{peak:.0f}"])
    yield Table(
        "whole-day", ["Boxes", "IDF1", f"Tracks in {_MINUTES} minutes", "Minutes", "Memory, MB"], rows
    )
