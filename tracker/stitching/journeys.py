"""From links to the table of whole journeys."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.trajectories.extras import extra_numbers
from sim.formats.trajectories.table import LEADING
from tracker.stitching.fragments import Fragments, Links
from tracker.stitching.merges import Merges

_KEPT_WHEN_FILLED = ["height"]


@dataclass
class Journeys:
    """Each journey is a list of pieces, with stretches that it spends inside other tracks or unseen."""

    pieces: Fragments
    routes: list[list[int]]
    confidence: dict[tuple[int, int], float]
    rides: list[tuple[int, Array, float]] = field(default_factory=list)  # Journey, rows, confidence.
    ridden: set[tuple[int, int]] = field(default_factory=set)  # Links whose gap a ride fills.

    @classmethod
    def along(cls, pieces: Fragments, links: Links, skipped: Array) -> "Journeys":
        """A piece with two links at an end holds two people.

        If they came by one link, they share the journey up to there. If by two, who is who is a guess.
        """
        following: dict[int, list[int]] = {}
        for end, start in zip(links.end.tolist(), links.start.tolist(), strict=True):
            following.setdefault(end, []).append(start)
        routes = [[piece] for piece in np.setdiff1d(np.flatnonzero(~skipped), links.start).tolist()]
        arrived = {route[0]: [route] for route in routes}
        for piece in sorted(following, key=lambda piece: pieces.time[pieces.first[piece]]):
            present, onward = arrived.pop(piece, []), following[piece]
            companions = [list(route) for route in present[-1:] * (len(onward) - len(present))]
            routes += companions
            for route, other in zip(present + companions, onward, strict=False):
                route.append(other)
                arrived.setdefault(other, []).append(route)
        pairs = zip(links.end.tolist(), links.start.tolist(), strict=True)
        return cls(pieces, routes, dict(zip(pairs, links.confidence.tolist(), strict=True)))

    def ride_through(self, merges: Merges, stays: Array, was_there: Array) -> None:
        """Carry people along inside the clusters that took them in.

        `stays` and `was_there` are the probabilities that its end is no exit, and its start no entry.
        """
        first, last = self.pieces.first, self.pieces.last
        for number, route in enumerate(self.routes):
            for link in pairwise(route):
                if len(rows := merges.ride_between(last[link[0]], first[link[1]])):
                    self.rides.append((number, rows, self.confidence[link]))
                    self.ridden.add(link)
            head, tail = route[0], route[-1]
            for row, probability, forwards in (
                (last[tail], stays[tail], True),
                (first[head], was_there[head], False),
            ):
                if len(rows := merges.ride_beyond(row, forwards=forwards, for_good=probability > 0.5)):
                    self.rides.append((number, rows, probability))

    def join_absorbed(self, hosts: Array, wanting: Array) -> None:
        """Each journey that is `wanting` goes on with the rest of the one that it vanished into."""
        pieces, route_of = self.pieces, {piece: route for route in reversed(self.routes) for piece in route}
        for number, route in enumerate(self.routes):
            if wanting[number] and (row := hosts[route[-1]]) >= 0:
                host = route_of[pieces.piece[row]]
                rows = np.concatenate([np.arange(pieces.first[own], pieces.last[own] + 1) for own in host])
                later = pieces.time[rows] > pieces.time[pieces.last[route[-1]]] + pieces.interval / 2
                self.rides.append((number, rows[later], 0.5))

    def table(self, source: pd.DataFrame, frame_step: int) -> pd.DataFrame:
        """Every row of `source` once, under its journey's id, and the rows that are filled in."""
        pieces, flat = self.pieces, np.array([piece for route in self.routes for piece in route], dtype=int)
        journey = np.repeat(np.arange(len(self.routes)), [len(route) for route in self.routes])
        linked = np.flatnonzero(np.diff(journey) == 0)
        links = list(zip(flat[linked].tolist(), flat[linked + 1].tolist(), strict=True))
        sureness = np.full(len(flat), np.nan)
        sureness[linked + 1] = [self.confidence[link] for link in links]
        sizes = pieces.last[flat] - pieces.first[flat] + 1
        rows, owners = np.repeat(pieces.first[flat], sizes) + _counting(sizes), np.repeat(journey, sizes)
        confidence = np.where(_counting(sizes) == 0, np.repeat(sureness, sizes), np.nan)
        rows = np.concatenate([rows, *(own for _, own, _ in self.rides)])
        owners = np.concatenate([owners, *(np.full(len(own), number) for number, own, _ in self.rides)])
        confidence = np.concatenate([confidence, *(np.full(len(own), sure) for _, own, sure in self.rides)])
        # A shared stretch that nobody rides through is a journey of its own.
        unclaimed = np.flatnonzero(np.bincount(rows, minlength=len(source)) == 0)
        rows, confidence = np.append(rows, unclaimed), np.append(confidence, np.full(len(unclaimed), np.nan))
        owners = np.append(owners, len(self.routes) + pd.factorize(pieces.piece[unclaimed])[0])
        copied = pd.Series(rows).duplicated().to_numpy()
        ids = _ids_for(
            source["id"].to_numpy()[rows[np.unique(owners, return_index=True)[1]]], int(source["id"].max())
        )
        seen = source.iloc[rows].reset_index(drop=True)
        # What an earlier stitching marked stays marked.
        earlier = extra_numbers(seen, ["filled", "link_confidence"])
        copied, confidence = (
            copied | (earlier["filled"] == 1).to_numpy(),
            pd.Series(confidence).fillna(earlier["link_confidence"]),
        )
        seen = seen.assign(
            source_id=seen["id"].astype("Int64").mask(copied),
            id=ids[owners],
            filled=copied.astype(int),
            link_confidence=confidence,
        )
        unseen = linked[[link not in self.ridden for link in links]] if links else linked
        drawn = _drawn(pieces, source, pieces.last[flat[unseen]], pieces.first[flat[unseen + 1]], frame_step)
        drawn = drawn.assign(
            id=ids[journey[unseen]][drawn.index], filled=1, link_confidence=sureness[unseen + 1][drawn.index]
        )
        whole = pd.concat([seen, drawn], ignore_index=True) if len(drawn) else seen
        return whole[[*LEADING, *whole.columns.drop(LEADING)]].sort_values(["frame", "id"], ignore_index=True)


def _counting(sizes: Array) -> Array:
    """0, 1, … within each of consecutive groups."""
    return np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)


def _ids_for(wanted: Array, highest: int) -> Array:
    """Each journey has the id of its first piece, unless an earlier one has taken that."""
    taken = pd.Series(wanted).duplicated().to_numpy()
    return np.where(taken, highest + taken.cumsum(), wanted)


def _drawn(
    pieces: Fragments, source: pd.DataFrame, leave: Array, reach: Array, frame_step: int
) -> pd.DataFrame:
    """Rows through each gap, indexed by the gap, on a cubic that meets both sides at their velocities."""
    frames = source["frame"].to_numpy()
    counts = np.maximum(np.rint((frames[reach] - frames[leave]) / frame_step).astype(int) - 1, 0)
    gap, steps = np.repeat(np.arange(len(leave)), counts), (_counting(counts) + 1) * frame_step
    share, duration = steps / (frames[reach] - frames[leave])[gap], pieces.time[reach] - pieces.time[leave]
    way = pieces.position[reach] - pieces.position[leave]
    tangents = (
        pieces.motion(leave, 1.5)[1] * duration,
        -pieces.backwards.motion(pieces.mirrored(reach), 1.5)[1] * duration,
    )
    # Longer tangents would make loops for someone who stopped in the gap.
    before, after = (
        (tangent * np.minimum(1, 1.5 * abs(way) / (abs(tangent) + 1e-9)) - way)[gap] for tangent in tangents
    )
    position = (
        pieces.position[leave][gap]
        + share * way[gap]
        + share * (1 - share) * ((1 - share) * before - share * after)
    )
    drawn = pd.DataFrame(
        {
            "frame": frames[leave][gap] + steps,
            "time": pieces.time[leave][gap] + share * duration[gap],
            "x": position.real,
            "y": position.imag,
        },
        gap,
    )
    # Where the file has the frame, its time is taken, so that a frame never has two.
    drawn["time"] = drawn["frame"].map(source.groupby("frame")["time"].min()).fillna(drawn["time"])
    return drawn.assign(
        **{name: source[name].to_numpy()[leave][gap] for name in _KEPT_WHEN_FILLED if name in source}
    )
