"""The `export` command: a rendered run as a MOTChallenge sequence."""

import logging
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.formats.output import whole_folder, write_text
from sim.formats.recording import open_recording
from sim.formats.run_folder import TRACKS
from sim.formats.trajectories.boxes import with_boxes
from sim.formats.trajectories.mot import DISTRACTOR, PEDESTRIAN, write_mot, write_mot_rows
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.resampling import at_times
from sim.formats.truth import TruthFiles

log = logging.getLogger("crowdtwin")


def export(
    run: str | Path,
    output: str | Path,
    *,
    sensor: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Path:
    """Write a rendered run as a MOTChallenge sequence, with its tracks if it has any.

    Args:
        run: The run's folder.
        output: The sequence's folder.
        sensor: The camera whose left images and true boxes are written. By default, the first.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The sequence's folder.
    """
    recording, output = open_recording(run), Path(output)
    footage, name = recording.footage(sensor), output.resolve().name
    truth, files = TruthFiles(recording.folder), recording.description.sensors[footage.name]
    images = getattr(files, "colour", None) or getattr(files, "left", None)
    if not truth.boxes.exists() or images is None:
        raise InputError(f"{run}: has no true boxes to export. Give a run from `simulate` or `replay`.")
    real, times = truth.read_sensor(footage.name), footage.time_of(footage.numbers)
    boxes: pd.DataFrame = truth.read_image_truth(footage.name, times)
    if real.dropped_frames:
        log.warning("The camera dropped %d frames. Each gets the image before it.", len(real.dropped_frames))
    details = {
        "name": name,
        "imDir": "img1",
        "frameRate": f"{footage.frame_rate:g}",
        "seqLength": footage.frame_count,
        "imWidth": footage.camera.width,
        "imHeight": footage.camera.height,
        "imExt": ".jpg",
    }
    # What an earlier export left would be scored against the new truth.
    earlier = (
        r"img1/\d{6}\.jpg|trackers/crowdtwin/data/[^/]+\.txt" if (output / "seqmap.txt").exists() else ""
    )
    with whole_folder(output, force=force, seal="seqinfo.ini", outdated=earlier) as folder:
        (folder / "img1").mkdir()
        for frame in with_progress(range(footage.frame_count), "Copying", footage.frame_count, show=progress):
            if frame not in real.dropped_frames:
                image = recording.folder / (images % frame)
            if not image.exists():
                raise InputError(
                    f"{image}: is missing, and a sequence needs every frame. Simulate the run again."
                )
            shutil.copyfile(image, folder / "img1" / f"{frame + 1:06d}.jpg")
        # Outside the tracking area people are distractors, so that tracks on them count neither way.
        kind = np.where(boxes["scored"], PEDESTRIAN, DISTRACTOR)
        write_mot_rows(
            boxes,
            {"counts": boxes["scored"], "class": kind, "seen": boxes["visibility"]},
            folder / "gt/gt.txt",
        )
        write_text(
            folder / "seqinfo.ini",
            "[Sequence]\n" + "".join(f"{key}={value}\n" for key, value in details.items()),
        )
        write_text(folder / "seqmap.txt", f"name\n{name}\n")
        if (tracks := recording.folder / TRACKS).exists():
            write_mot(
                with_boxes(at_times(read_trajectories(tracks), np.arange(len(times)), times), footage.camera),
                folder / f"trackers/crowdtwin/data/{name}.txt",
            )
    return output
