"""The thesis's measures for a rendered run, over all of its cameras."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eval.metrics.pixels import people_under
from eval.metrics.thesis import Following, judge_following
from sim.common.kernels import Array
from sim.formats.images import read_levels
from sim.formats.sensors.depth.footage import Footage
from sim.formats.truth import TruthFiles


def following_in(
    cameras: Sequence[Footage],
    everyone: pd.DataFrame,
    scored: pd.DataFrame,
    tracks: pd.DataFrame,
    progress: bool,
) -> Following:
    """A row is on a person's pixels if it is so in any camera. The tables are on the truth's frames."""
    files = TruthFiles(cameras[0].folder)
    end = max(camera.start + (camera.frame_count - 0.5) / camera.frame_rate for camera in cameras)
    tracks = tracks[(tracks["frame"] >= 0) & (tracks["time"] < end)].reset_index(drop=True)
    views = [_in_view(camera, files, scored, tracks, progress) for camera in cameras]
    under_truth, under_tracks, pixels = (np.array(part) for part in zip(*views, strict=True))
    scored = scored.assign(under=_nearest(under_truth, scored, everyone), pixels=pixels.max(axis=0))
    tracks = tracks.assign(under=_nearest(under_tracks, tracks, everyone))
    return judge_following(everyone, scored, tracks, files.read_people(), cameras[0].site)


def _in_view(
    camera: Footage, files: TruthFiles, scored: pd.DataFrame, tracks: pd.DataFrame, progress: bool
) -> tuple[Array, Array, Array]:
    """Whose pixels each true row and each track's row covers, and each true row's visible pixels."""
    real = files.read_sensor(camera.name)
    camera = replace(camera, start=camera.start - real.clock_offset)
    tables = [_on_frames_of(camera, table) for table in (scored, tracks)]
    # The masks are what the real camera saw, which may not be as the recording states it.
    poses = [(round((pose.since - camera.start) * camera.frame_rate), pose.camera) for pose in real.poses]
    starts, cameras = zip(*poses or [(0, camera.camera)], strict=True)
    under = [np.zeros(len(table), np.int64) for table in tables]
    for first, end, single in zip(starts, [*starts[1:], camera.frame_count], cameras, strict=True):
        filmed = [table["frame"].between(first, end - 1).to_numpy() for table in tables]
        found = people_under(
            [table[kept] for table, kept in zip(tables, filmed, strict=True)],
            single or camera.camera,
            lambda frame: read_levels(files.mask(camera.name, frame)),
            progress=progress,
        )
        for whole, kept, own in zip(under, filmed, found, strict=True):
            whole[kept] = own
    pixels = tables[0][["frame", "id"]].merge(files.read_boxes(camera.name), how="left")["pixels"].fillna(0)
    return under[0], under[1], pixels.to_numpy()


def _on_frames_of(camera: Footage, table: pd.DataFrame) -> pd.DataFrame:
    """Each row moved, at its own velocity, to the time of the camera's nearest frame."""
    frames = np.rint((table["time"] - camera.start) * camera.frame_rate).astype(int)
    lead = (camera.start + frames / camera.frame_rate - table["time"]).round(5)
    steps = table[["time", "x", "y"]].groupby(table["id"]).diff().groupby(table["id"]).bfill()
    moved = {axis: table[axis] + (steps[axis] / steps["time"] * lead).fillna(0) for axis in "xy"}
    return table.assign(frame=frames, **moved)


def _nearest(people: Array, rows: pd.DataFrame, everyone: pd.DataFrame) -> Array:
    """Of the `people` (cameras, rows) that each row covers, the one who is nearest to it on the floor."""
    if len(people) == 1:
        return people[0]
    true, distances = everyone.set_index(["frame", "id"])[["x", "y"]], []
    for ids in people:
        offsets = true.reindex(pd.MultiIndex.from_arrays([rows["frame"], ids])) - rows[["x", "y"]].to_numpy()
        distances.append(np.nan_to_num(np.hypot(offsets["x"], offsets["y"]).to_numpy(), nan=np.inf))
    return people[np.argmin(distances, axis=0), np.arange(len(rows))]
