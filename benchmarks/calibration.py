"""How near `calibrate` comes to the true poses and clocks, starting from perturbed ones."""

import tempfile
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    real_data,
)
from sim import open_recording
from sim.common.kernels import Array
from sim.formats.rewriting import keys_of, write_recording
from tracker import calibrate
from tracker.core.device import Move, pose_keys

_SEEDS = 3


def _poses(recording: Path) -> dict[str, tuple[Array, Array, float]]:
    """Each sensor's position, axes and time offset."""
    opened, poses = open_recording(recording), {}
    for source in opened.sources("all"):
        own: Any = source
        if source.kind == "laser":
            position = np.append(source.positions[0], 0)
            axes = Rotation.from_euler("z", -own.lasers.scanners[0].yaw_deg, degrees=True).as_matrix()
        else:
            position, axes = own.camera.centre, own.camera.axes
        poses[source.name] = position, axes, opened.description.sensors[source.name].time_offset
    return poses


def perturb(
    recording: Path,
    file: Path,
    names: Collection[str],
    sizes: tuple[float, float, float],
    seed: int,
    *,
    is_level: bool,
) -> None:
    """By metres, degrees and seconds, in random directions. With `is_level`, heights and tilts stay right."""
    opened, rng, poses = open_recording(recording), np.random.default_rng(seed), _poses(recording)
    keys = keys_of(opened)
    for order, name in enumerate(names):
        own, (position, axes, offset) = keys["sensors"][name], poses[name]
        shift, turn = rng.standard_normal((2, 3))
        if is_level or "scanners" in own:
            shift[2] = turn[0] = turn[1] = 0
        position = position + sizes[0] * shift / np.linalg.norm(shift)
        turn *= sizes[1] / np.linalg.norm(turn)
        if "scanners" in own:
            own["scanners"] = [
                {"position": position[:2].tolist(), "yaw_deg": own["scanners"][0]["yaw_deg"] + float(turn[2])}
            ]
        else:
            own["pose"] = pose_keys(position, Rotation.from_rotvec(turn, degrees=True).apply(axes), Move(0j))
        if order:  # The first clock is the recording's.
            own["time_offset"] = offset + sizes[2] * float(rng.choice([-1, 1]))
    write_recording(keys, opened, file, force=True)


def errors_of(found: Path, true: Path) -> pd.DataFrame:
    """By sensor: metres, degrees and milliseconds."""
    poses, rows = _poses(found), {}
    for name, (position, axes, offset) in _poses(true).items():
        own = poses[name]
        turn = np.degrees(Rotation.from_matrix(own[1].T @ axes).magnitude())
        rows[name] = np.linalg.norm(own[0] - position), turn, 1000 * abs(own[2] - offset)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["m", "deg", "ms"])


def _errors(bench: Bench, cmc2: Path, seed: int) -> list[pd.Series]:
    """The worst errors of each case. In CMC2, each seed perturbs another camera."""
    run = bench.recording("platform", seed, "duration=60")
    cameras, found = list(open_recording(cmc2).description.sensors), []
    cases = [
        (run, list(open_recording(run).description.sensors), (0.5, 10, 0.3), False),
        *((cmc2, [cameras[seed % len(cameras)]], (0.3, 4, 0), is_level) for is_level in (True, False)),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        perturbed, estimated = Path(scratch, "perturbed.yaml"), Path(scratch, "estimated.yaml")
        for recording, names, sizes, is_level in cases:
            perturb(recording, perturbed, names, sizes, seed, is_level=is_level)
            found.append(errors_of(calibrate(perturbed, estimated, force=True).file, recording).max())
    return found


def tables(bench: Bench) -> Tables:
    cases = [
        "`platform`, simulated: every sensor by 0.5 m, 10° and 0.3 s",
        "CMC2, real: one camera by 0.3 m and 4°, in the floor's plane",
        "CMC2, real: the same in three dimensions",
    ]
    by_seed, rows = in_parallel(partial(_errors, bench, real_data() / "cmc/cmc2"), bench.seeds(_SEEDS)), []
    for case, errors in zip(cases, zip(*by_seed, strict=True), strict=True):
        own = pd.DataFrame(errors)
        forms = {"m": "{:.3f} ({:.3f})", "deg": "{:.2f} ({:.2f})", "ms": "{:.0f} ({:.0f})"}
        rows.append(
            [case, *(form.format(own[unit].median(), own[unit].max()) for unit, form in forms.items())]
        )
    yield Table("calibration", ["Perturbation", "Position, m", "Direction, °", "Clock, ms"], rows)
