"""Which truth rows and track rows resemble each other, frame by frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.common.matching import best_matching, sure_links
from sim.formats.trajectories.table import BOX

THRESHOLD = 0.5  # Least similarity of a match, for CLEAR and IDF1.
EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Overlaps:
    """Every pair of rows with a similarity above 0. Both tables are in order of frame."""

    truth_frames: Array
    track_frames: Array
    truth_ids: Array  # Renumbered from 0.
    track_ids: Array
    truth_rows: Array  # One entry a pair, in order.
    track_rows: Array
    similarity: Array

    @classmethod
    def between(
        cls, truth: pd.DataFrame, tracks: pd.DataFrame, pairs: tuple[Array, Array, Array]
    ) -> "Overlaps":
        truth_rows, track_rows, similarity = pairs
        order = np.argsort(truth_rows * len(tracks) + track_rows)
        order = order[similarity[order] > 0]
        frames = truth["frame"].to_numpy(), tracks["frame"].to_numpy()
        ids = pd.factorize(truth["id"], sort=True)[0], pd.factorize(tracks["id"], sort=True)[0]
        return cls(*frames, *ids, truth_rows[order], track_rows[order], similarity[order])

    def frames(self, among: Array | None = None) -> Iterator[tuple[slice, slice, slice]]:
        """The truth rows, track rows and pairs of each frame that has both kinds of row."""
        shared = np.intersect1d(self.truth_frames if among is None else among, self.track_frames)
        columns = (self.truth_frames, self.track_frames, self.truth_frames[self.truth_rows])
        bounds = [
            map(slice, np.searchsorted(of, shared).tolist(), np.searchsorted(of, shared, "right").tolist())
            for of in columns
        ]
        return zip(*bounds, strict=True)

    def best_pairs(self, frame: tuple[slice, slice, slice], scores: Array) -> Array:
        """The pairs in one frame's assignment of greatest total score, without those that score nothing."""
        truth, tracks, pairs = frame
        cells = (self.truth_rows[pairs] - truth.start, self.track_rows[pairs] - tracks.start)
        return pairs.start + best_matching(
            *cells, scores, (truth.stop - truth.start, tracks.stop - tracks.start)
        )

    def assigned(self, scores: Array) -> Array:
        """`best_pairs` of every frame."""
        chosen, doubtful = sure_links(self.truth_rows, self.track_rows, scores)
        for frame in self.frames(among=self.truth_frames[self.truth_rows[doubtful]]):
            chosen[self.best_pairs(frame, scores[frame[2]])] = True
        return np.flatnonzero(chosen)

    @cached_property
    def id_pairs(self) -> tuple[Array, Array, Array]:
        """The distinct (truth id, track id) among the pairs, and each pair's index into them."""
        base = len(self.track_ids) + 1
        keys, index = np.unique(
            self.truth_ids[self.truth_rows] * base + self.track_ids[self.track_rows], return_inverse=True
        )
        return keys // base, keys % base, index


def space_time(table: pd.DataFrame, frames: Array, apart: float) -> Array:
    """Floor positions with a third axis that sets frames `apart`, so that one tree holds them all."""
    return np.column_stack([table["x"], table["y"], np.searchsorted(frames, table["frame"]) * apart])


def tree_of(points: Array) -> KDTree:
    """Quick to build, since it is searched only once."""
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def on_floor(truth: pd.DataFrame, tracks: pd.DataFrame, scale: float) -> Overlaps:
    """Similarity is max(0, 1 − distance / scale)."""
    frames = np.union1d(truth["frame"], tracks["frame"])
    trees = [tree_of(space_time(table, frames, 2 * scale)) for table in (truth, tracks)]
    pairs = trees[0].sparse_distance_matrix(trees[1], scale, output_type="ndarray")
    return Overlaps.between(truth, tracks, (pairs["i"], pairs["j"], 1 - pairs["v"] / scale))


def in_image(truth: pd.DataFrame, tracks: pd.DataFrame) -> Overlaps:
    """Similarity is the boxes' intersection over their union."""
    ours, theirs = (table[BOX].to_numpy(float) for table in (truth, tracks))
    their_rows, found = tracks.groupby("frame").indices, [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    for frame, rows in truth.groupby("frame").indices.items():
        if (columns := their_rows.get(frame)) is not None:
            a, b = ours[rows, None], theirs[columns]
            sides = np.minimum(a[..., :2] + a[..., 2:], b[:, :2] + b[:, 2:]) - np.maximum(
                a[..., :2], b[:, :2]
            )
            shared = np.maximum(sides, 0).prod(axis=2)
            i, j = np.nonzero(shared)
            found.append(
                (
                    rows[i],
                    columns[j],
                    shared[i, j] / (a[i, 0, 2:].prod(axis=1) + b[j, 2:].prod(axis=1) - shared[i, j]),
                )
            )
    truth_rows, track_rows, similarity = (np.concatenate(part) for part in zip(*found, strict=True))
    return Overlaps.between(truth, tracks, (truth_rows, track_rows, similarity))
