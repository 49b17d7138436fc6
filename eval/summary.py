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
    Measure(
        "tracking_rate",
        "Tracking rate",
        "{:.1%}",
        "Own track on the person's pixels; the true paths get {tracking_rate_of_truth:.1%}",
    ),
    Measure("idf1", "IDF1", "{:.3f}", "Right person under the right id"),
    Measure("hota", "HOTA", "{:.3f}", "Detection, identity and position together"),
    Measure(
        "mota",
        "MOTA",
        "{:.3f}",
        "{misses} missed and {false_positives} false in {person_frames:,} person-frames",
    ),
    Measure("id_switches", "Switches", "{}", "Times that a person changed track"),
    Measure("rmse", "Position error", "{:.3f} m", "Root mean square, on the floor"),
    Measure("coverage_95", "In 95% ellipse", "{:.1%}", "Near 95% when the stated uncertainty is honest"),
    Measure("edges_assigned", "Edges assigned", "{:.1%}", "To the person who touches them"),
    Measure("steps_survived", "Steps survived", "{:g}", "With nobody lost or swapped, of {steps:g}"),
    Measure("orientation_error_deg", "Orientation error", "{:.2f}°", "Mean"),
    Measure("model_accuracy", "Model named", "{:.1%}", "Matched person-frames in which it is the true one"),
    Measure(
        "extraction", "Extracted", "{:.1%}", "Found exactly once, of {people}; {extraction_false:.1%} false"
    ),
    Measure("objects_tracked", "Objects tracked", "{:.1%}", "Taken for a person for a second, of {objects}"),
    Measure("od_accuracy", "Journeys right", "{:.1%}", "Origin and destination, of {journeys}"),
    Measure("gate_accuracy", "Gate right", "{:.1%}", "Of {gate_choices} who passed one"),
    Measure("successor_accuracy", "Successors right", "{:.1%}", "Of {fragments} fragments"),
    Measure(
        "followed_to_gate",
        "Followed to gate",
        "{} / {reached_gate}",
        "Still on their first track in the lane",
    ),
]
_OF_JOURNEYS = ("od_accuracy", "gate_accuracy", "successor_accuracy")
_OF_OCCLUSION = ("edges_assigned", "steps_survived", "orientation_error_deg")
_BREAKDOWN = [
    Measure("person_frames", "Person-frames", "{:,}"),
    *(one for one in HEADLINES if one.key not in (*_OF_JOURNEYS, *_OF_OCCLUSION, "objects_tracked")),
]
_OBJECTS = [Measure("objects", "Objects", "{}"), Measure("objects_tracked", "Taken for a person", "{:.1%}")]
_EXTRACTION = [Measure(key, key.capitalize(), "{}") for key in ("people", "correct", "duplicated", "missed")]


def headlines(scores: Scores) -> list[tuple[str, str, str]]:
    """(label, value, meaning) of each figure that this run can have."""
    shown = [measure for measure in _applicable(HEADLINES, scores) if scores[measure.key] is not None]
    return [(measure.label, measure.text(scores), measure.meaning.format(**scores)) for measure in shown]


def tables(scores: Scores) -> list[Table]:
    layouts = [
        ("By visible share of the body", "Visible", "by_visibility", _BREAKDOWN),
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
