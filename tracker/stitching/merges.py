"""People who were tracked as one for a while, and people who were tracked twice.

When two merge, one id lives on, and who comes out with it is chance. So where tracks give each cluster's
`size`, a track is cut wherever another vanishes into it or comes out of it. Its stretches that hold several
people are nobody's until the rest are joined. So is the end of a track that a newer one has taken over from.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.stitching.fragments import Fragments

_REACH = 1.3  # Between a person and the middle of a cluster that holds them, m.
_SWOLLEN = 1.35  # Times the usual size.
_BRIEF = 3.0  # Between an arrival and a departure, a track is shared whatever its size, s.
_TOO_SHORT = 0.8  # To show which way someone goes, s.
_OVERLAP, _ALIKE = 1.7, 0.6  # Of two tracks on one person: s, m/s.
_ONE_BODY, _TWO_LEGS = 0.2, 0.7  # How far apart they are, m. A cluster may be a single leg.
_ASTRAY = np.radians(60)
_KINK = 1.0  # A change of velocity that a walker seldom makes, m/s.
_MOST_PAIRS = 400  # For one merged group.


@dataclass(frozen=True)
class Merges:
    """`onward` and `backward` give each row's neighbour in time, through a cluster that takes it in."""

    pieces: Fragments
    shared: Array  # For each piece.
    onward: Array
    backward: Array

    @classmethod
    def among(cls, tracks: Fragments, size: Array) -> "Merges":
        """`size` is NaN where the tracks do not give it."""
        entered = left = np.full(len(tracks), -1)
        is_swollen, kinks = np.zeros(len(size), bool), np.empty(0, int)
        if np.isfinite(size).any():
            left, is_swollen = _hosts(tracks.backwards)[::-1], size > _SWOLLEN * np.nanmedian(size)
            entered, left = _hosts(tracks), np.where(left < 0, -1, tracks.mirrored(left))
            entered, left = (
                _borne_out(tracks, own, other, is_swollen)
                for own, other in ((entered, left), (left, entered))
            )
            kinks = _kinks(tracks)
        onward, backward = np.arange(len(size)) + 1, np.arange(len(size)) - 1
        onward[tracks.last], backward[tracks.first] = entered, left
        arrivals, departures, doubled = (
            entered[entered >= 0],
            left[left >= 0],
            _doubled(tracks, _TWO_LEGS if np.isfinite(size).any() else _ONE_BODY),
        )
        pieces = tracks.cut_before(np.concatenate([arrivals, (departures + 1) % len(size), doubled, kinks]))
        between = np.isin(pieces.first, arrivals) & np.isin(pieces.last, departures)
        swollen = np.bincount(pieces.piece, is_swollen) > np.bincount(pieces.piece) / 2
        duration = pieces.time[pieces.last] - pieces.time[pieces.first]
        touched = (onward[pieces.last] >= 0) | (backward[pieces.first] >= 0)
        shared = touched & (swollen | (duration < _TOO_SHORT)) | between & (duration <= _BRIEF)
        return cls(pieces, shared | np.isin(pieces.first, doubled), onward, backward)

    def pairs(self) -> Array:
        """Pairs (n, 2) of each piece that goes into a merged group with each that comes out of it."""
        pieces, count = self.pieces, len(self.pieces)
        into, out_of = (
            np.append(pieces.piece, count)[rows]
            for rows in (self.onward[pieces.last], self.backward[pieces.first])
        )
        shared, own = np.append(self.shared, False), np.arange(count)
        one, other = np.tile(own, 2), np.append(into, out_of)
        joined = shared[one] & shared[other]
        graph = coo_array((np.ones(joined.sum()), (one[joined], other[joined])), (count + 1,) * 2)
        merged_group = connected_components(graph, directed=False)[1]
        ends, starts = (own[~self.shared & shared[side]] for side in (into, out_of))
        starts = starts[np.argsort(merged_group[out_of[starts]], kind="stable")]
        low, high = (
            np.searchsorted(merged_group[out_of[starts]], merged_group[into[ends]], side)
            for side in ("left", "right")
        )
        theirs = [starts[first:last][:_MOST_PAIRS] for first, last in zip(low, high, strict=True)]
        return np.column_stack(
            [np.repeat(ends, [len(one) for one in theirs]), np.concatenate([own[:0], *theirs])]
        )

    def ride_between(self, leave: int, reach: int) -> Array:
        """The rows of the clusters that carry someone from one row to a later one, if any do."""
        time, position = self.pieces.time, self.pieces.position
        for rows in (self._ride(leave, time[reach], 1), self._ride(reach, time[leave], -1)[::-1]):
            meets = len(rows) and (abs(position[rows[[0, -1]]] - position[[leave, reach]]) < 2 * _REACH).all()
            if meets and self.shared[self.pieces.piece[rows]].any():
                return rows
        return np.empty(0, int)

    def ride_beyond(self, row: int, *, forwards: bool, for_good: bool) -> Array:
        """The rows that carry someone on from a journey's end, or up to its start.

        They are those of the shared stretches, or `for_good` all that the cluster has.
        """
        sign = 1 if forwards else -1
        if not len(rows := self._ride(row, sign * np.inf, sign)):
            return rows
        shared = np.append(self.shared[self.pieces.piece[rows]], False)
        count = min(self._going_their_way(row, rows, forwards), len(rows) if for_good else shared.argmin())
        # Stretches of their own track that were set aside are theirs, whichever way those go.
        own = shared & np.append(np.diff(np.append(row, rows)) == sign, False)
        return rows[: max(count, own.argmin())][::sign]

    def _going_their_way(self, row: int, rows: Array, forwards: bool) -> int:
        """How many of the rows do. After a few seconds of that, the cluster may turn as it likes."""
        pieces, own = self.pieces, np.array([row])
        way = (pieces.motion(own, 2.0) if forwards else pieces.backwards.motion(pieces.mirrored(own), 2.0))[1]
        path, steps = pieces.position[np.append(row, rows)], round(_BRIEF / pieces.interval)
        ahead = (path[np.minimum(np.arange(len(rows)) + 3, len(rows))] - path[:-1])[:steps]
        astray = np.abs(np.angle(ahead * np.conj(way))) > _ASTRAY
        return int(astray.argmax()) if astray.any() else len(rows)

    def _ride(self, row: int, until: float, sign: int) -> Array:
        """From a row, forwards or backwards in time, up to but not at `until`."""
        pointers, rows = self.onward if sign > 0 else self.backward, []
        while (row := pointers[row]) >= 0 and sign * (
            until - self.pieces.time[row]
        ) > self.pieces.interval / 2:
            rows.append(row)
        return np.array(rows, dtype=int)


def _hosts(tracks: Fragments) -> Array:
    """For each track, the row of the cluster that stands where its person would be next; or -1."""
    position, velocity, _ = tracks.motion(tracks.last, 1.5)
    speed = 4 * _REACH / tracks.interval
    tree = KDTree(tracks.space_time(np.arange(len(tracks.time)), speed))
    points = tracks.space_time(tracks.last, speed, position + velocity * tracks.interval, tracks.interval)
    rows = tree.query(points, distance_upper_bound=_REACH)[1]
    return np.where(rows < tree.n, rows, -1)


def _borne_out(tracks: Fragments, rows: Array, opposite: Array, is_swollen: Array) -> Array:
    """An end near another track may be chance, unless that one swells or gives someone up about then."""
    near = np.zeros(len(is_swollen), bool)
    for shift in range(-(reach := round(_BRIEF / 2 / tracks.interval)), reach + 1):
        own = opposite[opposite >= 0]
        shifted = np.clip(own + shift, tracks.first[tracks.piece[own]], tracks.last[tracks.piece[own]])
        near[shifted] = True
    return np.where((near | is_swollen)[rows], rows, -1)


def _doubled(tracks: Fragments, apart: float) -> Array:
    """The rows from which a track that is about to end has a newer one on the same person."""
    speed = 4 * apart / tracks.interval
    ending = np.flatnonzero(tracks.time[tracks.last[tracks.piece]] - tracks.time <= _OVERLAP)
    ending = np.setdiff1d(ending, tracks.first)
    found = KDTree(tracks.space_time(ending, speed)).query(
        tracks.space_time(tracks.first, speed), distance_upper_bound=apart
    )[1]
    new, rows = np.flatnonzero(found < len(ending)), ending[found[found < len(ending)]]
    before, after = (
        tracks.motion(rows, 2.0)[1],
        -tracks.backwards.motion(tracks.mirrored(tracks.first[new]), 2.0)[1],
    )
    outlasts = tracks.time[tracks.last[new]] > tracks.time[tracks.last[tracks.piece[rows]]]
    return rows[outlasts & (abs(after - before) < _ALIKE)]


def _kinks(tracks: Fragments) -> Array:
    """Rows at which a track veers just where another veers, ends or starts: a sign that it changed person."""
    rows = np.flatnonzero(np.diff(tracks.piece, prepend=-1) == 0)
    before, after = tracks.motion(rows - 1, 1.7), tracks.backwards.motion(tracks.mirrored(rows), 1.7)
    change = abs(before[1] + after[1]) * (np.minimum(before[2], after[2]) > _TOO_SHORT)
    sharpest = (change > _KINK) & (change >= np.roll(change, 1)) & (change > np.roll(change, -1))
    rows = rows[sharpest]
    events = np.concatenate([rows, tracks.first, tracks.last])
    pairs = KDTree(tracks.space_time(events, _REACH)).query_pairs(2 * _REACH, output_type="ndarray")
    near = np.unique(pairs[tracks.piece[events[pairs[:, 0]]] != tracks.piece[events[pairs[:, 1]]]])
    return rows[near[near < len(rows)]]
