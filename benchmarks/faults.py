"""What small faults of a stereo rig do to the tracks.

Each fault is put into the images or the recording.yaml of 20 s of the clean gates. The tracker is given the
raw pairs alone, as it would be by a real camera.
"""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from eval import evaluate
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    with_lowest,
)
from sim import open_recording
from sim.common.kernels import Array
from sim.formats.images import read_colour
from sim.formats.rewriting import keys_of, write_recording
from sim.vision.rigs import StereoPair
from tracker import track
from tracker.core.device import Move, pose_keys

_SEEDS, _DURATION = 3, 20


@dataclass(frozen=True)
class Fault:
    """Turns are about the camera's own axes, in degrees."""

    right_turn: tuple[float, float, float] = (0, 0, 0)
    late_frames: int = 0  # Of the right camera.
    pitch_error_deg: float = 0
    knock: tuple[float, float, float] = (0, 0, 0)  # Midway.
    shake_deg: float = 0
    gains: tuple[float, float] = (1, 1)  # In each half of the recording.
    noise: float = 0  # Levels.


FAULTS = {
    "None": Fault(),
    "Right camera panned by 0.1°": Fault(right_turn=(0, 0.1, 0)),
    "Right camera tilted by 0.1°": Fault(right_turn=(0.1, 0, 0)),
    "Right camera a frame late": Fault(late_frames=1),
    "Stated pitch wrong by 2°": Fault(pitch_error_deg=2),
    "Rig knocked by 1° midway": Fault(knock=(0.8, 0.6, 0)),
    "Dusk: gain 0.35, noise 5 levels": Fault(gains=(0.35, 0.35), noise=5),
    "Shaking by 0.1°": Fault(shake_deg=0.1),
    "Lights halved midway": Fault(gains=(1, 0.5)),
}


def perturb(run: Path, folder: Path, fault: Fault, seed: int) -> None:
    """Copy a simulated run's stereo pairs with the fault in them. Odd seeds have it the other way round."""
    recording, rng, sign = open_recording(run), np.random.default_rng(seed), (-1) ** seed
    footage, keys = recording.footage(), keys_of(recording)
    own, camera, count = keys["sensors"][footage.name], footage.camera, footage.frame_count
    shakes = rng.normal(0, fault.shake_deg, (count, 3))
    for side, is_right in (("left", False), ("right", True)):
        (folder / side).mkdir(parents=True)
        for number in range(count):
            is_later = number >= count // 2
            turn = shakes[number] + sign * (
                np.multiply(fault.knock, is_later) + np.multiply(fault.right_turn, is_right)
            )
            shown = np.clip(number + sign * fault.late_frames * is_right, 0, count - 1)
            if not (source := run / (own[side] % shown)).exists():  # A dropped frame stays dropped.
                continue
            image = _turned(read_colour(source)[..., ::-1], camera.matrix, turn)
            image = image * fault.gains[is_later] + (fault.noise and rng.normal(0, fault.noise, image.shape))
            cv2.imwrite(str(folder / side / f"{number:06d}.jpg"), image.round().clip(0, 255).astype(np.uint8))
        own[side] = str((folder / side / "%06d.jpg").absolute())
    for key in ("depth", "depth_unit", "depth_source"):
        own.pop(key, None)
    axes = Rotation.from_euler("x", sign * fault.pitch_error_deg, degrees=True).as_matrix() @ camera.axes
    own["pose"] = pose_keys(camera.centre, axes, Move(0j))
    write_recording(keys, recording, folder / "recording.yaml", force=False)


def _turned(image: Array, matrix: Array, turn: Array) -> Array:
    homography = matrix @ Rotation.from_rotvec(turn, degrees=True).as_matrix() @ np.linalg.inv(matrix)
    return cv2.warpPerspective(
        image, homography, image.shape[1::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REPLICATE
    )


def _idf1(name: str, run: Path, seed: int, is_whole: bool = False) -> float:
    """With `is_whole`, every frame is matched in full, and not only where it has changed."""
    folder = run.with_name(f"{run.name}-fault-{list(FAULTS).index(name)}")
    if not folder.exists():
        perturb(run, folder, FAULTS[name], seed)
    if not (file := folder / f"tracks{'-whole' * is_whole}.csv").exists():
        with patch.object(
            StereoPair, "decoder", (lambda pair: pair.decode) if is_whole else StereoPair.decoder
        ):
            track(folder, file, seed=seed)
    return evaluate(run, file).scores["idf1"]


def _both_ways(run: Path, seed: int) -> list[float]:
    return [_idf1("None", run, seed, is_whole) for is_whole in (False, True)]


def tables(bench: Bench) -> Tables:
    runs = bench.recordings("gate", _SEEDS, "conditions=clean", f"duration={_DURATION}")
    jobs = [(name, *run) for name, run in product(FAULTS, zip(runs, bench.seeds(_SEEDS), strict=True))]
    scores = np.reshape(in_parallel(_idf1, *zip(*jobs, strict=True)), (len(FAULTS), -1))
    rows = [[name, with_lowest(own.mean(), own)] for name, own in zip(FAULTS, scores, strict=True)]
    yield Table("faults", ["Fault", "Mean IDF1 (lowest)"], rows)


def matching(bench: Bench) -> Tables:
    rows = []
    for conditions in ("clean", "typical"):
        runs = bench.recordings("gate", _SEEDS, f"conditions={conditions}", f"duration={_DURATION}")
        scores = np.transpose(in_parallel(_both_ways, runs, bench.seeds(_SEEDS)))
        rows.append([f"`{conditions}`", *(with_lowest(own.mean(), own) for own in scores)])
    yield Table("matching", ["Conditions", "Changed regions only", "Whole frames"], rows)
