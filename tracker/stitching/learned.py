"""The default stitcher: links by likelihood ratios that are all learned from the file itself."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.common.matching import best_links
from tracker.stitching.appearance import AppearanceModel
from tracker.stitching.assignment import flow_of, link_probabilities
from tracker.stitching.births_and_deaths import BirthDeathModel
from tracker.stitching.fragments import Fragments, Links
from tracker.stitching.gap_model import FREEDOM, GapModel, Surprise
from tracker.stitching.gap_prediction import GapPredictor
from tracker.stitching.merges import Merges
from tracker.stitching.pauses import Pauses, pause_pairs

_ROUNDS = 5
_PROBES, _CANDIDATES = 8, 8  # Moments in the gap at which starts are looked for, and how many at each.
_WALK = 1.5  # m/s
_TOP_SPEED = 3.5  # m/s
_CHUNK = 5_000  # Ends whose candidates are held at once.
_HARDLY, _CERTAIN, _WORTH_MAKING = 0.06, 0.999, 0.25
_HOPELESS = -22.0  # Log density.
_WIDEST = 3.0  # How much worse real breaks may be foreseen than cuts made at random.


@dataclass(frozen=True)
class Learned:
    links: Links
    exit_probabilities: Array  # For each piece.
    new_shares: Array


def learned_links(
    table: pd.DataFrame,
    merges: Merges,
    longest: tuple[float, float],
    inner: tuple[Array, Array],
    count: int | None,
    rng: np.random.Generator,
) -> Learned:
    """`longest` is the longest gap and the longest pause. `count` is the number of links, if known.

    `inner` marks the ends and the starts that are known to be no exit or entry.
    """
    pieces, (longest_gap, longest_pause) = merges.pieces, longest
    ends, starts = (
        GapPredictor(pieces, pieces.last),
        GapPredictor(pieces.backwards, pieces.mirrored(pieces.first)),
    )
    huddled, model = merges.pairs(), GapModel(pieces, longest_gap, rng)
    further = np.vstack([huddled, pause_pairs(pieces, ends, longest_pause)])
    end, start, surprise = _candidates(pieces, ends, starts, model, longest_gap, further, merges.shared)
    gap, widening = pieces.gaps(end, start), np.ones(2)
    may_walk = (gap <= longest_gap) | np.isin(end * len(pieces) + start, huddled @ [len(pieces), 1])
    births, looks = (
        BirthDeathModel(pieces, ends, starts, longest_gap, inner),
        AppearanceModel(table, pieces.piece, end, start),
    )
    pauses = Pauses(ends, starts, end, start, gap)
    for _ in range(_ROUNDS):
        walking = np.where(may_walk, surprise.log_density(widening) + births.gap_log_density(gap), -np.inf)
        log_odds = pauses.mixed_with(walking) + births.log_odds(end, start) + looks.log_odds()
        probabilities = link_probabilities(end, start, log_odds)
        walked = probabilities * (1 - pauses.paused)
        births.learn(end, start, gap, probabilities, walked)
        looks.learn(probabilities)
        pauses.learn(probabilities)
        widening = _widened(surprise, widening, walked)
    if count is None:
        chosen = best_links(end, start, log_odds)
        # Where hardly anything is broken, there is little to learn from and a guess would spoil tracks.
        chosen &= probabilities > (_CERTAIN if probabilities.sum() < _HARDLY * len(pieces) else _WORTH_MAKING)
    else:
        room = np.ones(len(pieces), int)
        chosen = flow_of(end, start, log_odds, room, room, count)
    return Learned(
        Links(end[chosen], start[chosen], probabilities[chosen]),
        births.exit_probabilities(),
        births.new_shares(),
    )


def _widened(surprise: Surprise, widening: Array, probabilities: Array) -> Array:
    robust = (FREEDOM + 2) / (FREEDOM + surprise.squared / widening**2)
    return np.clip(
        np.sqrt((probabilities @ (robust * surprise.squared) + 20) / (2 * probabilities.sum() + 20)),
        1,
        _WIDEST,
    )


def _candidates(
    pieces: Fragments,
    ends: GapPredictor,
    starts: GapPredictor,
    model: GapModel,
    longest_gap: float,
    further: Array,
    shared: Array,
) -> tuple[Array, Array, Surprise]:
    """The plausible ones among each end's nearby starts, and the `further` pairs."""
    tree, parts = KDTree(pieces.space_time(pieces.first, _WALK)), []
    for first in range(0, len(pieces), _CHUNK):
        own = np.arange(first, min(first + _CHUNK, len(pieces)))
        wanted = further[further[:, 0] // _CHUNK == first // _CHUNK] @ [len(pieces), 1]
        keys = np.union1d(_near(pieces, ends, starts, tree, own, longest_gap) @ [len(pieces), 1], wanted)
        end, start = np.divmod(keys, len(pieces))
        gap = pieces.gaps(end, start)
        possible = (gap > 0) & ~shared[end] & ~shared[start]
        end, start, gap = end[possible], start[possible], gap[possible]
        surprise = model.surprise(ends.predict(end, gap), starts.predict(start, gap), gap)
        kept = (surprise.log_density(np.full(2, 1.5)) > _HOPELESS) | np.isin(keys[possible], wanted)
        parts.append((end[kept], start[kept], surprise.squared[kept], surprise.log_area[kept]))
    end, start, squared, log_area = map(np.concatenate, zip(*parts, strict=True))
    return end, start, Surprise(squared, log_area)


def _near(
    pieces: Fragments, ends: GapPredictor, starts: GapPredictor, tree: KDTree, own: Array, longest_gap: float
) -> Array:
    """Pairs (n, 2) of some ends and the starts near their way ahead."""
    pairs = []
    for later in longest_gap * ((np.arange(_PROBES) + 0.5) / _PROBES) ** 1.5:
        ahead = pieces.space_time(
            pieces.last[own], _WALK, ends.position[own] + ends.velocity[own] * later, later
        )
        found = tree.query(ahead, _CANDIDATES, distance_upper_bound=2 + _WALK * later)[1]
        pairs.append(np.column_stack([np.repeat(own, _CANDIDATES), found.ravel()])[found.ravel() < tree.n])
    end, start = np.vstack(pairs).T
    gap, way = (
        pieces.gaps(end, start),
        starts.position[start] - ends.position[end],
    )
    off = abs(way - gap * (ends.velocity[end] - starts.velocity[start]) / 2)
    return np.column_stack([end, start])[
        (gap <= longest_gap) & (abs(way) < 1.5 + _TOP_SPEED * gap) & (off < 2 + gap)
    ]
