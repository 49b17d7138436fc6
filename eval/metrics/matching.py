"""CLEAR (Bernardin and Stiefelhagen 2008), IDF1 (Ristani et al. 2016) and HOTA (Luiten et al. 2021).

The rules for gaps and ties are TrackEval's.
"""

from dataclasses import dataclass

import numpy as np

from eval.metrics.overlaps import EPSILON, THRESHOLD, Overlaps
from sim.common.kernels import Array
from sim.common.matching import best_matching

ALPHAS = np.arange(0.05, 0.99, 0.05)
_KEEP_GOING = 1000  # Continuing the last frame's match outweighs any similarity.


@dataclass(frozen=True)
class Matches:
    truth_rows: Array
    track_rows: Array
    similarity: Array

    @classmethod
    def of(cls, overlaps: Overlaps, pairs: Array) -> "Matches":
        return cls(overlaps.truth_rows[pairs], overlaps.track_rows[pairs], overlaps.similarity[pairs])


def plain_matches(overlaps: Overlaps) -> Matches:
    """The best assignment in each frame by itself."""
    return Matches.of(overlaps, overlaps.assigned(_matchable(overlaps) * overlaps.similarity))


def clear_matches(overlaps: Overlaps) -> Matches:
    people, tracks = overlaps.truth_ids[overlaps.truth_rows], overlaps.track_ids[overlaps.track_rows]
    matchable = _matchable(overlaps)
    previous = np.full(overlaps.truth_ids.max(initial=0) + 1, -1)
    chosen = [np.empty(0, np.int64)]
    for frame in overlaps.frames():
        pairs = frame[2]
        scores = _KEEP_GOING * (previous[people[pairs]] == tracks[pairs]) + overlaps.similarity[pairs]
        previous[people[chosen[-1]]] = -1
        chosen.append(overlaps.best_pairs(frame, scores * matchable[pairs]))
        previous[people[chosen[-1]]] = tracks[chosen[-1]]
    return Matches.of(overlaps, np.concatenate(chosen))


def identity_matches(overlaps: Overlaps) -> Matches:
    """Rows that agree with the one-to-one pairing of whole paths that shares most frames."""
    people, tracks, index = overlaps.id_pairs
    matchable = overlaps.similarity >= THRESHOLD
    shape = people.max(initial=0) + 1, tracks.max(initial=0) + 1
    paired = np.zeros(len(people), bool)
    paired[best_matching(people, tracks, np.bincount(index, matchable, len(people)), shape)] = True
    return Matches.of(overlaps, np.flatnonzero(matchable & paired[index]))


def hota_matches(overlaps: Overlaps) -> tuple[Matches, Array]:
    """The matches, and each one's association accuracy at each of ALPHAS: 0 where it does not count."""
    people, tracks, index = overlaps.id_pairs
    similarity = overlaps.similarity
    rivals = sum(np.bincount(rows, similarity)[rows] for rows in (overlaps.truth_rows, overlaps.track_rows))
    shared = np.bincount(index, similarity / np.maximum(rivals - similarity, EPSILON), len(people))
    lengths = np.bincount(overlaps.truth_ids)[people] + np.bincount(overlaps.track_ids)[tracks]
    pairs = overlaps.assigned((shared / (lengths - shared))[index] * similarity)
    association = np.zeros((len(ALPHAS), len(pairs)))
    matches, index = Matches.of(overlaps, pairs), index[pairs]
    for level, alpha in enumerate(ALPHAS):
        counts = matches.similarity >= alpha - EPSILON
        together = np.bincount(index, counts, len(people))
        association[level] = counts * (together / (lengths - together))[index]
    return matches, association.T


def _matchable(overlaps: Overlaps) -> Array:
    return overlaps.similarity >= THRESHOLD - EPSILON
