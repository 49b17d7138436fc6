"""Scores as the Markdown tables that the docs show."""

from typing import Any

_COLUMNS = {
    "Tracking rate": "{tracking_rate:.3f}",
    "Truth's own": "{tracking_rate_of_truth:.3f}",
    "Followed to gate": "{followed_to_gate} / {reached_gate}",
    "Extracted": "{extraction:.1%}",
    "False": "{extraction_false:.1%}",
    "HOTA": "{hota:.3f}",
    "IDF1": "{idf1:.3f}",
    "MOTA": "{mota:.3f}",
    "Switches": "{id_switches}",
    "RMSE, m": "{rmse:.3f}",
    "In 95% ellipse": "{coverage_95:.1%}",
}


def print_table(rows: dict[str, dict[str, Any]]) -> None:
    print(f"| | {' | '.join(_COLUMNS)} |\n|{' --- |' * (len(_COLUMNS) + 1)}")
    for name, scores in rows.items():
        print(f"| {name} | {' | '.join(cell.format(**scores) for cell in _COLUMNS.values())} |")
