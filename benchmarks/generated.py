"""The bundled recipe `people`: how fast it is written, and how a public detector does on it."""

import json
import shutil
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path

import av
import numpy as np
import pandas as pd
import psutil
from scipy.optimize import linear_sum_assignment

from eval import generate
from harness import Bench, MissingInputError, Table, Tables, real_data
from peers import peer
from sim.common.kernels import Array
from sim.formats.images import write_image

_TALL, _VISIBLE, _SURE, _OVERLAP = 80, 0.7, 0.5, 0.5  # Pixels, a share, a score, and an IoU.
_CLIPS, _REAL_FRAMES, _STEEP = 100, 8, 60
_PETS_VIDEO = Path("/usr/share/doc/opencv-doc/examples/data/vtest.avi")
Sample = tuple[Path, Array, Array]  # An image, its people's boxes (n, 4), and which of them count.


def _shared(one: Array, other: Array) -> Array:
    """(n, m) areas that boxes have in common. A box is left, top, width and height."""
    low = np.maximum(one[:, None, :2], other[:, :2])
    high = np.minimum((one[:, :2] + one[:, 2:])[:, None], other[:, :2] + other[:, 2:])
    return np.maximum(high - low, 0).prod(axis=2)


def _found(samples: list[Sample]) -> list[Array]:
    """For each image, whether each person who counts has a box of their own."""
    every, found = peer("detr_boxes", files=[file for file, _, _ in samples], least=_SURE), []
    for (_, boxes, counts), said in zip(samples, every, strict=True):
        shared = _shared(boxes, said := np.reshape(said, (-1, 4)))
        overlap = shared / (boxes[:, 2:].prod(axis=1)[:, None] + said[:, 2:].prod(axis=1) - shared)
        rows, columns = linear_sum_assignment(overlap * (overlap >= _OVERLAP), maximize=True)
        found.append(np.isin(np.flatnonzero(counts), rows[overlap[rows, columns] >= _OVERLAP]))
    return found


def _generated(bench: Bench) -> tuple[list[Sample], Array]:
    """One image of each scene, and the pitch of its camera."""
    folder = generate(
        "people", bench.work / "people", clips=_CLIPS, seed=bench.seed, overrides=["duration=0.2"]
    ).folder
    samples, pitches = [], []
    for clip in sorted((folder / "clips").iterdir()):
        image = json.loads((clip / "labels.jsonl").read_bytes())
        people = [one for one in image["annotations"] if one["category"] == "person"]
        counts = np.array([one["bbox"][3] >= _TALL and one["visibility"] >= _VISIBLE for one in people])
        if counts.any():
            samples.append((folder / image["file_name"], np.array([one["bbox"] for one in people]), counts))
            pitches.append(json.loads((clip / "scene.json").read_bytes())["pitch_deg"])
    return samples, np.array(pitches)


def _real(bench: Bench, name: str, video: Path) -> list[Sample]:
    """The labels give no visibility, so it is what the boxes of nearer people leave of a box."""
    if not video.exists():
        raise MissingInputError(f"{video} is missing. The video of PETS09-S2L1 is in Debian's opencv-doc.")
    table, samples = pd.read_csv(real_data() / name / "gt_boxes.txt", header=None).to_numpy(), []
    with av.open(str(video)) as container:
        step = int(table[:, 0].max()) // _REAL_FRAMES + 1
        for number, frame in islice(enumerate(container.decode(video=0), 1), step // 2, None, step):
            write_image(file := bench.work / name / f"{number}.png", frame.to_ndarray(format="rgb24"))
            boxes = table[table[:, 0] == number, 2:6] - [1, 1, 0, 0]
            bottoms, areas = boxes[:, 1] + boxes[:, 3], boxes[:, 2:].prod(axis=1)
            hidden = (_shared(boxes, boxes) * (bottoms > bottoms[:, None])).sum(axis=1)
            inside = _shared(boxes, np.array([[0, 0, frame.width, frame.height]]))[:, 0]
            samples.append((file, boxes, (boxes[:, 3] >= _TALL) & (inside - hidden >= _VISIBLE * areas)))
    return [one for one in samples if one[2].any()]


def detector(bench: Bench) -> Tables:
    real = {
        "Real: PETS09-S2L1": _real(bench, "pets09_s2l1", _PETS_VIDEO),
        "Real: TUD-Stadtmitte": _real(bench, "tud_stadtmitte", real_data() / "tud_stadtmitte/video.mp4"),
    }
    samples, pitches = _generated(bench)
    found = _found(samples)
    groups = {
        "Generated": found,
        f"Of those, pitched under {_STEEP}°": [found[at] for at in np.flatnonzero(pitches < _STEEP)],
        "Of those, steeper": [found[at] for at in np.flatnonzero(pitches >= _STEEP)],
    } | {name: _found(own) for name, own in real.items()}
    rows = [
        [name, len(own), len(people := np.concatenate(own)), f"{people.mean():.1%}"]
        for name, own in groups.items()
    ]
    yield Table("generated-detector", ["Images", "Number", "People who count", "Found by DETR"], rows)


def speed(bench: Bench) -> Tables:
    rows = []
    for clips in (12, 48):
        shutil.rmtree(folder := bench.work / "timed", ignore_errors=True)
        command = [sys.executable, "-m", "cli", "generate", "people", "--json", "-o", str(folder)]
        started, peaks = time.perf_counter(), np.zeros(2)
        process = psutil.Popen([*command, f"--clips={clips}", f"--seed={bench.seed}"], stdout=subprocess.PIPE)
        while process.poll() is None:
            try:
                sizes = [one.memory_info().rss for one in (process, *process.children())]
                peaks = np.maximum(peaks, [sizes[0], max(sizes[1:], default=0)])
            except psutil.Error:  # It has just ended.
                pass
            time.sleep(0.2)
        images, seconds = json.load(process.stdout)["images"], time.perf_counter() - started
        rows.append([clips, images, f"{images / seconds:.1f}", *(f"{peak / 1e6:.0f}" for peak in peaks)])
    yield Table(
        "generated-speed",
        ["Clips", "Images", "Images a second", "The command, MB", "Largest worker, MB"],
        rows,
    )
