"""The table of tracks from several views."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.world.angles import wrapped
from tracker.interface import TRACK_COLUMNS, Person
from tracker.multiview.scene import Scene


def edge_columns(views: int) -> list[str]:
    return [f"{side}_{view}" for view in range(views) for side in ("start", "end")]


def table_of_rows(
    frames: Array,
    times: Array,
    ids: Array,
    positions: Array,
    covariances: Array,
    orientations: Array,
    semi_axes: Array,
    touched: Array,
    hypotheses: Array,
    model: str,
) -> pd.DataFrame:
    """`touched` (rows, views, 2) holds the bearings of the edges that each row touches, and else NaN."""
    spreads = np.sqrt(covariances[:, 0, 0]), np.sqrt(covariances[:, 1, 1]), covariances[:, 0, 1]
    usual = [frames, times, ids, *positions.T, Person.height, *spreads, model]
    table = pd.DataFrame(dict(zip(TRACK_COLUMNS, usual, strict=True))).assign(
        orientation=orientations % np.pi,
        width=2 * semi_axes[:, 0],
        depth=2 * semi_axes[:, 1],
        hypotheses=hypotheses,
        edges=np.isfinite(touched).sum(axis=(1, 2)),
    )
    columns = edge_columns(touched.shape[1])
    edges = pd.DataFrame(wrapped(touched).reshape(len(table), len(columns)), columns=columns)
    return pd.concat([table, edges], axis=1).sort_values(["frame", "id"], ignore_index=True)


def table_of_scenes(scenes: Sequence[Scene], model: str) -> pd.DataFrame:
    """Their labels are the ids. There is at least one scene."""
    sizes = [len(scene) for scene in scenes]
    columns = [
        np.concatenate([getattr(scene, name) for scene in scenes])
        for name in ("labels", "positions", "covariances", "orientations", "semi_axes")
    ]
    ids, positions, covariances, orientations, semi_axes = columns
    touched = np.concatenate([np.append(scene.frame.intervals, np.nan)[scene.edges] for scene in scenes])
    frames, hypotheses = np.repeat(
        [[scene.frame.number, scene.hypotheses] for scene in scenes], sizes, axis=0
    ).T
    times = np.repeat([scene.frame.time for scene in scenes], sizes)
    return table_of_rows(
        frames, times, ids, positions, covariances, orientations, semi_axes, touched, hypotheses, model
    )
