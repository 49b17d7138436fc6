"""What opens a report: how good the counts are, what fails, what to change, and four figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from eval.evaluation import Evaluation
from eval.flows.analysis import Analysis
from eval.flows.lines import DIRECTIONS
from eval.metrics.objects import ON_AN_OBJECT
from eval.metrics.outcomes import Outcomes
from eval.summary import headlines
from sim.common.kernels import Array
from sim.formats.health import SensorHealth
from sim.formats.source import Source
from sim.world.site import Site, inside

_HIDDEN = 0.5  # The visible fraction below which someone counts as hidden.
_PLACE = 1.5  # The radius of the place where most failures are, m.
_NEARBY = 3.0  # A gate or zone names the places within this distance, m.
_MOST_POINTS = 2000
_GOOD = 0.02  # With less of IDF1 lost, nothing is worth changing.
_VAGUE = 0.5  # A wider interval of the counting bias says nothing.
_FIRST = ("idf1", "rmse", "od_accuracy", "extraction", "mota", "id_switches")

# Each cause of errors, with what would remove it.
_UNSEEN = "people who are out of every view", "Add a sensor there, or turn one towards it."
_COVERED = (
    "people who are hidden",
    "Point the sensor more steeply down from higher up, or add one that sees that place from another side.",
)
_MISSED = (
    "people in view who are missed or misplaced",
    "Bring a sensor nearer to that place or give it more resolution, and check its calibration.",
)
_FURNITURE = (
    "false tracks on furniture",
    "Move the furniture, or mark its place in the site's exclusion_areas.",
)
_LUGGAGE = (
    "false tracks on luggage",
    "Add a depth camera above that place, since it tells people from objects best.",
)
_FALSE = "false or misplaced tracks", "Check the calibration, or report people later with life_cycle.report."
_SWAPPED = (
    "tracks that break or swap people",
    "These harm journeys more than counts. Try a higher frame rate, or a second view of that place.",
)


@dataclass(frozen=True)
class Verdict:
    sentences: list[str]
    figures: list[tuple[str, str, str]]  # As `headlines` gives them.


def scored_verdict(
    result: Evaluation, analysis: Analysis, sources: Sequence[Source], furniture: Sequence[shapely.Geometry]
) -> Verdict:
    scores = result.scores
    figures = [one for key in _FIRST for one in headlines(scores, only=key)]
    if not scores["person_frames"]:
        return Verdict(["Nobody is in the tracking area, so there is little to score."], figures[:4])
    totals = analysis.tables["line_errors"].sum()
    if totals["people_true"]:
        bias, low, high = (analysis.figures[f"counting_bias{end}"] for end in ("", "_low", "_high"))
        interval = f"{low:+z.0%} to {high:+z.0%}"
        figures.insert(0, ("Counting bias", f"{bias:+z.1%}", f"Its 95% interval is {interval}"))
        counts = (
            f"The lines count {totals['people']:,.0f} crossings where there are "
            f"{totals['people_true']:,.0f}, with {totals['missed']:,.0f} missed "
            f"and {totals['extra']:,.0f} extra. "
        ) + (
            f"The bias of a long count would be within {interval}."
            if high - low < _VAGUE
            else "That is too few people to measure the bias of a long count, so run it for longer."
        )
    else:
        tracks, people = (own["id"].nunique() for own in (result.outcomes.tracks, result.outcomes.truth))
        counts = f"Tracks: {tracks:,}, for {people:,} people. Nobody crosses a counting line."
    errors = _errors(result.outcomes, result.objects, sources, furniture)
    cause, advice = max(errors, key=lambda one: len(errors[one]))
    if not len(worst := errors[cause, advice]):
        return Verdict(
            [counts, "Everyone has their own track all the time. Nothing needs to change."], figures[:4]
        )
    share = len(worst) / sum(map(len, errors.values()))
    if (cause, advice) == _SWAPPED:  # They begin at one place, and go on wherever the person walks.
        tracked = result.outcomes.truth.dropna(subset="track")
        is_change = tracked["identified"].astype(int).groupby(tracked["id"]).diff().abs() > 0
        worst = tracked.loc[is_change, ["x", "y"]].to_numpy(float) if is_change.any() else worst
    failures = (
        f"People are on their own track {result.outcomes.truth['identified'].mean():.1%} of the time. "
        f"The largest part of the errors, {share:.0%}, comes from {cause}, "
        f"most often {_place_of(worst, analysis.site)}."
    )
    is_good = 1 - scores["idf1"] < _GOOD
    return Verdict(
        [
            counts,
            failures,
            "These errors are few, so this run shows nothing that needs to change." if is_good else advice,
        ],
        figures[:4],
    )


def unscored_verdict(analysis: Analysis, health: Mapping[str, SensorHealth]) -> list[str]:
    """What a real recording shows of itself."""
    counts, people = analysis.tables["line_counts"], analysis.figures["people"]
    first = f"Tracks: {people:,}."
    if len(counts):
        first += f" Crossings of the lines: {counts[DIRECTIONS].to_numpy().sum():,}."
    sentences = [f"{first} There is no ground truth, so their accuracy is not measured."]
    if broken := analysis.figures["unfinished_journeys"]:
        sentences.append(
            f"Tracks that begin or end away from any entrance: {broken:,}. Each may be a part of one "
            "person's path, so counts at lines are more reliable than the number of tracks."
        )
    return sentences + [f"{name}: {fault}" for name, own in health.items() for fault in own.faults]


def _errors(
    outcomes: Outcomes,
    objects: pd.DataFrame,
    sources: Sequence[Source],
    furniture: Sequence[shapely.Geometry],
) -> dict[tuple[str, str], Array]:
    """By cause, the places (n, 2) of the rows that IDF1 counts as wrong."""
    truth, false = outcomes.truth, outcomes.tracks[~outcomes.tracks["matched"]]
    missed, swapped = truth[truth["track"].isna()], truth[truth["track"].notna() & ~truth["identified"]]
    lost, strays = (own[["x", "y"]].to_numpy(float) for own in (missed, false))
    is_seen = np.any([one.sees(lost) for one in sources if one.has_frames] or [np.ones(len(lost))], axis=0)
    is_hidden = missed.reindex(columns=["visibility"])["visibility"].to_numpy(float) < _HIDDEN
    is_furniture = inside(shapely.union_all(furniture).buffer(ON_AN_OBJECT), strays)
    things, tracks = (own[["x", "y", "frame"]].to_numpy(float) for own in (objects, false))
    is_luggage = ~is_furniture & (KDTree(things).query(tracks)[0] < ON_AN_OBJECT)
    return {
        _UNSEEN: lost[~is_seen],
        _COVERED: lost[is_seen & is_hidden],
        _MISSED: lost[is_seen & ~is_hidden],
        _FURNITURE: strays[is_furniture],
        _LUGGAGE: strays[is_luggage],
        _FALSE: strays[~is_furniture & ~is_luggage],
        _SWAPPED: swapped[["x", "y"]].to_numpy(float).repeat(2, axis=0),  # Wrong in the truth and the tracks.
    }


def _place_of(points: Array, site: Site) -> str:
    """The middle of the densest cluster, in words."""
    points = points[:: len(points) // _MOST_POINTS + 1]
    x, y = points[max(KDTree(points).query_ball_point(points, _PLACE), key=len)].mean(axis=0)
    marks = {f"gate {name}": shapely.Point(gate.centre) for name, gate in site.gates.items()}
    marks |= {name: site.zone(name) for name in site.zones}
    distances = {name: mark.distance(shapely.Point(x, y)) for name, mark in marks.items()}
    nearest = min(distances, key=distances.__getitem__, default="")
    return f"around ({x:z.0f}, {y:z.0f})" + (
        f", near {nearest}" if nearest and distances[nearest] < _NEARBY else ""
    )
