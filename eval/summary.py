"""Scores in words and tables, the same for the terminal and the report."""

from dataclasses import dataclass
from typing import Any

Scores = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    form: str
    meaning: str = ""

    def text(self, scores: Scores) -> str:
        return "–" if scores.get(self.key) is None else self.form.format(scores[self.key], **scores)


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]

    def transposed(self) -> "Table":
        header, *rows = map(list, zip(self.header, *self.rows, strict=True))
        return Table(self.title, header, rows)


HEADLINES = [
    Measure("idf1", "IDF1", "{:.3f}", "How often the right person has the right id"),
    Measure("hota", "HOTA", "{:.3f}", "Detection, identity and position together"),
    Measure(
        "mota",
        "MOTA",
        "{:.3f}",
        "{misses} missed and {false_positives} false in {person_frames:,} person-frames",
    ),
    Measure("id_switches", "ID switches", "{}", "How often a person changed from one track to another"),
    Measure("rmse", "Position error", "{:.3f} m", "The root mean square error on the floor"),
    Measure(
        "coverage_95", "In 95% ellipse", "{:.1%}", "This is near 95% if the stated uncertainty is calibrated"
    ),
    Measure(
        "tracking_rate",
        "Tracking rate",
        "{:.1%}",
        "Frames in which a person's own track covers them. Even the true paths get only "
        "{tracking_rate_of_truth:.1%}",
    ),
    Measure("edges_assigned", "Edges assigned", "{:.1%}", "Silhouette edges assigned to the right person"),
    Measure(
        "steps_survived", "Steps survived", "{:g}", "Steps with nobody lost or swapped, out of {steps:g}"
    ),
    Measure("orientation_error_deg", "Orientation error", "{:.2f}°", "The mean absolute error"),
    Measure("model_accuracy", "Motion mode correct", "{:.1%}", "The share of matched person-frames"),
    Measure(
        "extraction",
        "Extracted",
        "{:.1%}",
        "Of {people} people, those found exactly once. {extraction_false:.1%} are false",
    ),
    Measure(
        "objects_tracked",
        "Objects tracked",
        "{:.1%}",
        "Of {objects} objects, those tracked as a person for at least a second",
    ),
    Measure(
        "od_accuracy",
        "Journeys correct",
        "{:.1%}",
        "Of {journeys} journeys, those with the right origin and destination",
    ),
    Measure("gate_accuracy", "Gate correct", "{:.1%}", "Of {gate_choices} people who passed a gate"),
    Measure(
        "successor_accuracy",
        "Successors correct",
        "{:.1%}",
        "Of {fragments} fragments, those linked correctly",
    ),
    Measure(
        "followed_to_gate",
        "Followed to gate",
        "{} / {reached_gate}",
        "People who still have their first track at the gate",
    ),
]
_OF_FORECASTS = [
    Measure(
        "forecasts",
        "Forecasts",
        "{:,}",
        "{incomplete_forecasts:,} more outlast their true path, and are not scored",
    ),
    Measure("ade", "ADE", "{:.3f} m", "The best guess's mean error over {horizon:g} s"),
    Measure("fde", "FDE", "{:.3f} m", "Its error at the end"),
    Measure("best_of_k_ade", "Best-of-K ADE", "{:.3f} m", "The least mean error among {samples} draws"),
    Measure("best_of_k_fde", "Best-of-K FDE", "{:.3f} m", "The least error at the end"),
    Measure("coverage_90", "In 90% region", "{:.1%}", "This is near 90% if the draws are calibrated"),
]
_OF_JOURNEYS = ("od_accuracy", "gate_accuracy", "successor_accuracy")
_OF_OCCLUSION = ("edges_assigned", "steps_survived", "orientation_error_deg")
_BREAKDOWN = [
    Measure("person_frames", "Person-frames", "{:,}"),
    *(one for one in HEADLINES if one.key not in (*_OF_JOURNEYS, *_OF_OCCLUSION, "objects_tracked")),
]
_OBJECTS = [Measure("objects", "Objects", "{}"), Measure("objects_tracked", "Tracked as a person", "{:.1%}")]
_EXTRACTION = [Measure(key, key.capitalize(), "{}") for key in ("people", "correct", "duplicated", "missed")]


def headlines(scores: Scores, only: str | None = None) -> list[tuple[str, str, str]]:
    """(label, value, meaning) of each figure that this run can have, or `only` of the one with that key."""
    shown = [
        measure
        for measure in _applicable(HEADLINES + _OF_FORECASTS, scores)
        if scores[measure.key] is not None and only in (None, measure.key)
    ]
    return [(measure.label, measure.text(scores), measure.meaning.format(**scores)) for measure in shown]


def tables(scores: Scores) -> list[Table]:
    layouts = [
        ("By visible fraction of the body", "Visible", "by_visibility", _BREAKDOWN),
        ("By crowding: other people within 1 m", "Others", "by_crowding", _BREAKDOWN),
        ("By class of person", "Class", "by_class", _BREAKDOWN),
        ("Objects that are not people", "Object", "by_object", _OBJECTS),
        ("Extraction by entrance", "Entrance", "by_entrance", [*_EXTRACTION, HEADLINES[-1]]),
    ]
    made = []
    for title, corner, key, all_measures in layouts:
        measures = _applicable(all_measures, scores)
        classes = {name: own for name, own in scores.get(key, {}).items() if own.get("person_frames", 1)}
        if classes:
            rows = [[name, *(measure.text(own) for measure in measures)] for name, own in classes.items()]
            made.append(Table(title, [corner, *(measure.label for measure in measures)], rows))
    return made


def stitching_table(scores: Scores) -> Table | None:
    if "stitched" not in scores:
        return None
    keys = ("idf1", "hota", "id_switches", *_OF_JOURNEYS)
    measures = [one for one in HEADLINES if one.key in keys and one.key in scores["stitched"]]
    rows = [
        [name, *(one.text(own) for one in measures)]
        for name, own in (("Before", scores), ("After", scores["stitched"]))
    ]
    return Table("Stitching", ["", *(one.label for one in measures)], rows)


def _applicable(measures: list[Measure], scores: Scores) -> list[Measure]:
    gated = scores.get("reached_gate")
    return [
        measure
        for measure in measures
        if measure.key in scores and (gated or measure.key != "followed_to_gate")
    ]
