"""What small faults of a stereo rig do to the tracks, with the self-checks and without them.

Each fault is put into the images or the recording.yaml of 20 s of the clean gates. The tracker is given the
raw pairs alone, as it would be by a real camera.

python benchmarks/faults.py
"""

from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from eval import evaluate
from figures import arguments, in_parallel
from sim import load_scenario, open_recording, simulate
from sim.common.kernels import Array
from sim.formats.images import read_colour
from sim.formats.rewriting import keys_of, write_recording
from tracker import track, tracker_settings
from tracker.core.device import Move, pose_keys

_SEEDS, _DURATION = 5, 20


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


def spoil(run: Path, folder: Path, fault: Fault, seed: int) -> None:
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
            image = _turned(read_colour(run / (own[side] % shown))[..., ::-1], camera.matrix, turn)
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


def _film(work: Path, seed: int) -> Path:
    scenario = load_scenario("gate", seed=seed, duration=_DURATION, overrides=["conditions=clean"])
    run = work / f"faults-{seed}"
    return run if run.exists() else simulate(scenario, run).folder


def _scores(modes: list[str], name: str, run: Path, seed: int) -> list[float]:
    folder, scores = run.with_name(f"{run.name}-{list(FAULTS).index(name)}"), []
    if not folder.exists():
        spoil(run, folder, FAULTS[name], seed)
    for mode in modes:
        if not (file := folder / f"{mode}.csv").exists():
            settings = tracker_settings(overrides=[f"checks.enabled={mode != 'unchecked'}"])
            track(folder, file, settings=settings, online=mode == "online", seed=seed)
        scores.append(evaluate(run, file).scores["idf1"])
    return scores


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--runs", type=int, default=_SEEDS)
    parser.add_argument("--modes", nargs="+", default=["offline", "online", "unchecked"])
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.runs)
    runs = in_parallel(partial(_film, options.work), seeds)
    jobs = [(name, *run) for name, run in product(FAULTS, zip(runs, seeds, strict=True))]
    scores = np.reshape(
        in_parallel(partial(_scores, options.modes), *zip(*jobs, strict=True)), (len(FAULTS), len(runs), -1)
    )
    print(f"| Mean IDF1 (lowest) | {' | '.join(options.modes)} |\n|{' --- |' * (len(options.modes) + 1)}")
    for name, own in zip(FAULTS, scores, strict=True):
        print(f"| {name} | {' | '.join(f'{one.mean():.3f} ({one.min():.3f})' for one in own.T)} |")


if __name__ == "__main__":
    main()
