"""From the best hypothesis's past to finished paths."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tracker.multiview.default.smoothing import Paths, smoothed
from tracker.multiview.default.stepping import Stepper
from tracker.multiview.scene import Scene, touches_an_edge
from tracker.multiview.table import table_of_rows, table_of_scenes

_LEAST_FRAMES = 5  # With an edge, for an object to be real.


def ended_at_last_edge(scenes: Sequence[Scene]) -> list[Scene]:
    """End each lost object where it last touched an edge."""
    touching = [scene.labels[touches_an_edge(scene.edges)].tolist() for scene in scenes]
    last = {label: index for index, labels in enumerate(touching) for label in labels}
    last |= dict.fromkeys(scenes[-1].labels.tolist(), len(scenes))
    return [
        scene.only(np.flatnonzero([last.get(label, -1) >= index for label in scene.labels.tolist()]))
        for index, scene in enumerate(scenes)
    ]


def finished_table(scenes: Sequence[Scene], stepper: Stepper, frame_rate: float, model: str) -> pd.DataFrame:
    """The scenes' labels are ids."""
    seen = Counter(label for scene in scenes for label in scene.labels[touches_an_edge(scene.edges)].tolist())
    least = min(_LEAST_FRAMES, len(scenes))
    scenes = [
        scene.only(np.flatnonzero([seen[label] >= least for label in scene.labels.tolist()]))
        for scene in scenes
    ]
    known = table_of_scenes(scenes, model)
    if known.empty:
        return known
    swings = (known["width"] - known["depth"]) / 4
    known = known.assign(
        lean=swings * np.cos(2 * known["orientation"]), skew=swings * np.sin(2 * known["orientation"])
    )
    frames, poses = [], []
    for _, own in known.groupby("id"):
        frames.append(np.arange(own["frame"].min(), own["frame"].max() + 1))
        poses.append([np.interp(frames[-1], own["frame"], own[name]) for name in ("x", "y", "lean", "skew")])
    tracks, numbers = np.repeat(np.arange(len(frames)), [len(own) for own in frames]), np.concatenate(frames)
    radii = ((known["width"] + known["depth"]) / 4).groupby(known["id"]).median()
    positions = pd.Index([scene.frame.number for scene in scenes]).get_indexer(numbers)
    sizes = np.column_stack([radii, np.full(len(radii), stepper.population.shape()[2])])
    rough = Paths(tracks, positions, np.hstack(poses).T.copy(), sizes)
    paths, covariances, touched = smoothed(rough, scenes, stepper.views, stepper.population, 1 / frame_rate)
    orientations, semi_axes = (
        np.arctan2(paths.poses[:, 3], paths.poses[:, 2]) / 2,
        paths.sizes[tracks] @ [[1, 1], [1, -1]],
    )
    hypotheses = np.array([*(scene.hypotheses for scene in scenes), 0])[positions]
    return table_of_rows(
        numbers,
        np.interp(numbers, *np.transpose([(scene.frame.number, scene.frame.time) for scene in scenes])),
        tracks + 1,
        paths.poses[:, :2],
        covariances,
        orientations,
        semi_axes,
        touched,
        hypotheses,
        model,
    )
