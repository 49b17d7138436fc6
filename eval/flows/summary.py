"""Flow figures in words and tables, the same for the terminal and the report."""

import pandas as pd

from eval.flows.analysis import TRUE, Analysis
from eval.flows.lines import DIRECTIONS
from eval.flows.queues import MEASURES
from eval.summary import Measure, Table

_FIGURES = [
    Measure("people", "People", "{:,}", "A broken track counts twice"),
    Measure("journeys", "Journeys", "{:,}", "From one known zone to another"),
    Measure(
        "unfinished_journeys",
        "Incomplete tracks",
        "{:,}",
        "They start or end away from any entrance, or still wait at the end",
    ),
    Measure("mean_travel_time", "Travel time", "{:.1f} s", "The mean time in the tracking area"),
    Measure("mean_speed", "Speed", "{:.2f} m/s", "The mean walking speed"),
    *(one for one in MEASURES if one.key != "mean_queue"),
    Measure("peak_local_density", "Peak local density", "{:.2f} /m²", "In the most crowded cell"),
    Measure("peak_density", "Peak density", "{:.3f} /m²", "Over the whole area"),
    Measure(
        "level_of_service", "Level of service", "{}", "People spend half their time at this level or worse"
    ),
    Measure("worst_level_of_service", "Worst level", "{}", "In any cell at any time"),
]
_ERRORS = [
    Measure(
        "origin_destination_error",
        "Origin–destination table",
        "{:.1%}",
        "The sum of the cells' absolute errors, divided by the true total",
    ),
    Measure("gate_use_error", "Gate use by origin", "{:.1%}", "The same"),
    Measure("line_counts_error", "Line counts", "{:.1%}", "The same, over lines, directions and intervals"),
    Measure(
        "counting_bias",
        "Counting bias",
        "{:+.1%}",
        "The error of all lines together, in which errors may cancel",
    ),
    Measure("speed_map_error", "Speed map", "{:.3f} m/s", "The mean error of a cell, weighted by its use"),
    Measure("service_map_error", "Level of service map", "{:.1%}", "Cells with a wrong level"),
]


def flow_headlines(analysis: Analysis) -> list[tuple[str, str, str]]:
    figures, shown = analysis.figures, []
    for one in _FIGURES:
        if "withheld" in figures and figures[one.key] is None:
            continue
        truth = f". Truth: {one.text({one.key: figures[one.key + TRUE]})}" if analysis.has_truth else ""
        has_place = one.key == "worst_level_of_service" and figures["worst_x"] is not None
        meaning = (
            "At ({worst_x:.1f}, {worst_y:.1f}), at {worst_time:.0f} s".format(**figures)
            if has_place
            else one.meaning
        )
        shown.append((one.label, one.text(figures), meaning + truth))
    if outside := figures.get("waiting_outside"):
        shown.append(
            (
                "Still outside",
                f"{outside:,}",
                "They found no room to come in. Travel times include such waits",
            )
        )
    return shown


def withheld(analysis: Analysis) -> str:
    if not (reason := analysis.figures.get("withheld")):
        return ""
    return f"Speeds and densities are withheld. {reason} Surveyed points would settle it."


def flow_tables(analysis: Analysis) -> list[Table]:
    tables, note = analysis.tables, " (truth, where it differs)" * analysis.has_truth
    pairs, totals = tables["origin_destination"], tables["line_counts"].groupby("line", sort=False).sum()
    lines = [
        [str(name), *(_cell(row, one, "{:,.0f}") for one in DIRECTIONS)] for name, row in totals.iterrows()
    ]
    levels = [
        [str(level), _cell(row, "person_seconds", "{:,.0f}"), _cell(row, "share", "{:.0%}")]
        for level, row in tables["service_levels"].iterrows()
    ]
    errors = [
        [one.label, one.text(analysis.figures), one.meaning]
        for one in _ERRORS
        if analysis.figures.get(one.key) is not None
    ]
    made = [
        _matrix(f"Origin and destination, people{note}", pairs, "people", "{:,.0f}"),
        _matrix(f"Median travel time, s{note}", pairs, "median_time", "{:.1f}"),
        _matrix(f"Gate use by origin, people{note}", tables["gate_use"], "people", "{:,.0f}"),
        Table(f"Line crossings, people{note}", ["Line", "Forward", "Backward"], lines),
        Table(f"Time at each level of service{note}", ["Level", "Person-seconds", "Share"], levels),
        _counting(tables.get("line_errors", pd.DataFrame())),
        Table("Errors caused by tracking", ["Figure", "Error", "Measured as"], errors),
    ]
    return [table for table in made if table.rows]


def _counting(errors: pd.DataFrame) -> Table:
    header = [
        "Line",
        "True count",
        "Missed",
        "Extra",
        "Bias",
        "Its 95% interval",
        "Absolute errors by interval",
    ]
    forms = "{people_true:,.0f}", "{missed:,.0f}", "{extra:,.0f}"
    shares = "{bias:+.1%}", "{bias_low:+.1%} to {bias_high:+.1%}", "{absolute_error:.1%}"
    rows = [
        [
            str(line),
            *(
                form.format(**row) if form in forms or row["people_true"] else "–"
                for form in (*forms, *shares)
            ),
        ]
        for line, row in errors.iterrows()
    ]
    return Table("Counting accuracy", header, rows)


def _matrix(title: str, table: pd.DataFrame, column: str, form: str) -> Table:
    cells = {key: _cell(row, column, form) for key, row in table.iterrows()}
    rows, columns = (
        sorted({key[side] for key in cells}, key=lambda name: (name.startswith("("), name)) for side in (0, 1)
    )
    return Table(
        title,
        ["From", *columns],
        [[row, *(cells.get((row, other), "") for other in columns)] for row in rows],
    )


def _cell(row: pd.Series, column: str, form: str) -> str:
    own, true = (
        "–" if pd.isna(value) else form.format(value)
        for value in (row[column], row.get(column + TRUE, row[column]))
    )
    return own if own == true else f"{own} ({true})"
