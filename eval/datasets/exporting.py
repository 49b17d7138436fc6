"""The `export` command."""

from pathlib import Path

from eval.datasets.clips import Clip, clip_files, write_files
from eval.datasets.indexes import YOLO, write_coco, write_yolo
from eval.datasets.mot_sequence import write_sequence
from sim.common.errors import InputError, no_such
from sim.formats.output import whole_folder
from sim.formats.recording import open_recording
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.truth import TruthFiles
from sim.vision.lenses import Lens, Pose

_FORMATS = ("mot", "coco", "yolo")
_EARLIER = (
    r"(images|labels)/train/000000/img1/\d{6}\.(jpg|txt)|clips/000000/(depth|left|right)/\d{6}\.(jpg|png)"
)


def export(
    run: str | Path,
    output: str | Path,
    *,
    to: str = "mot",
    sensor: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Path:
    """Write a rendered run's images and labels for other tools.

    Args:
        run: The run's folder.
        output: The folder to write.
        to: "mot" for a MOTChallenge sequence, with the run's tracks if it has any. "coco" and "yolo" both
            give a data set as `generate` writes it, with the run as its one clip for training.
        sensor: The camera whose images and labels are written. By default, the first.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The folder.
    """
    if to not in _FORMATS:
        raise InputError(f"--to: {no_such('format', to, _FORMATS)}")
    recording, output = open_recording(run), Path(output)
    footage = recording.footage(sensor)
    files, truth = recording.description.sensors[footage.name], TruthFiles(recording.folder)
    if not (isinstance(files, SensorFiles) and (files.colour or files.left) and truth.boxes.exists()):
        raise InputError(f"{run}: has no true boxes to export. Give a run from `simulate` or `replay`.")
    if to == "mot":
        write_sequence(recording, footage, str(files.colour or files.left), output, force, progress)
        return output
    # The recording states the calibration that a user would have measured, which may be wrong on purpose.
    if (poses := truth.read_sensor(footage.name).poses) and (real := poses[0].camera):
        lens = Lens(**real.model_dump(exclude={"position", "rotation"}))
        pose = Pose(position=real.position, rotation=real.rotation)
        files = files.model_copy(
            update={"pose": pose} | ({} if files.camera and files.camera.distortion else {"camera": lens})
        )
    clip, earlier = Clip(0, "train"), _EARLIER if (output / YOLO).exists() else ""
    with whole_folder(output, force=force, seal=YOLO, outdated=earlier) as folder:
        write_files(folder, clip_files(recording.folder, footage.name, files, footage.frame_rate, clip))
        write_coco(folder, [clip], f"The run {recording.folder.resolve().name}, simulated by crowdtwin")
        write_yolo(folder)
    return output
