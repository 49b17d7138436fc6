"""A rendered run as a MOTChallenge sequence."""

import logging
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.formats.output import whole_folder, write_text
from sim.formats.recording import Recording
from sim.formats.run_folder import TRACKS
from sim.formats.sensors.depth.footage import Footage
from sim.formats.trajectories.boxes import with_boxes
from sim.formats.trajectories.mot import DISTRACTOR, PEDESTRIAN, write_mot, write_mot_rows
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.resampling import at_times
from sim.formats.truth import TruthFiles

log = logging.getLogger("crowdtwin")


def sequence_info(name: str, frame_rate: float, length: int, size: tuple[int, int]) -> str:
    """The text of seqinfo.ini."""
    details = {"name": name, "imDir": "img1", "frameRate": f"{frame_rate:g}", "seqLength": length}
    details |= {"imWidth": size[0], "imHeight": size[1], "imExt": ".jpg"}
    return "[Sequence]\n" + "".join(f"{key}={value}\n" for key, value in details.items())


def write_sequence(
    recording: Recording, footage: Footage, images: str, output: Path, force: bool, progress: bool
) -> None:
    """With the run's tracks, if it has any. `images` is the pattern of the camera's files."""
    truth, name = TruthFiles(recording.folder), output.resolve().name
    real, times = truth.read_sensor(footage.name), footage.time_of(footage.numbers)
    boxes: pd.DataFrame = truth.read_image_truth(footage.name, times)
    if real.dropped_frames:
        log.warning("The camera dropped %d frames. Each gets the image before it.", len(real.dropped_frames))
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
        size = footage.camera.width, footage.camera.height
        write_text(folder / "seqinfo.ini", sequence_info(name, footage.frame_rate, footage.frame_count, size))
        write_text(folder / "seqmap.txt", f"name\n{name}\n")
        if (tracks := recording.folder / TRACKS).exists():
            write_mot(
                with_boxes(at_times(read_trajectories(tracks), np.arange(len(times)), times), footage.camera),
                folder / f"trackers/crowdtwin/data/{name}.txt",
            )
