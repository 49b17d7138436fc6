"""What `calibrate` prints."""

from eval.summary import Table
from tracker.calibration.result import Calibrated


def calibration_table(done: Calibrated) -> Table:
    header = [
        "Sensor",
        "x, y (m)",
        "Moved (m)",
        "Turned (°)",
        "Clock offset (s)",
        "Raised, tilted",
        "Shared tracks",
    ]
    rows = [
        [
            one.name,
            "{:.2f}, {:.2f}".format(*one.position),
            _with_error(one.moved, one.position_se, ".3f"),
            _with_error(one.turned_deg, one.heading_se_deg, "+.2f"),
            _with_error(one.time_offset, one.time_se, "+.3f"),
            f"{one.raised:+.2f} m, {one.tilted_deg:.1f}°" if one.raised or one.tilted_deg else "",
            str(one.people),
        ]
        for one in done.sensors
    ]
    return Table("Estimates, with their standard errors", header, rows)


def closing_words(done: Calibrated) -> str:
    references = dict.fromkeys(one.measured_from for one in done.sensors if one.measured_from)
    lines = [f"The coordinates are those of {reference}." for reference in references]
    return "\n".join([*lines, f"Wrote {done.file}. Give that file to `track`."])


def _with_error(value: float, error: float | None, form: str) -> str:
    return "not determined" if error is None else f"{value:{form}} ± {error:{form.lstrip('+')}}"
