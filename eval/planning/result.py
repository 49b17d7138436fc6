"""What a plan finds, and the same in words and tables."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from eval.summary import Table

LABELS = {"idf1": "IDF1", "od_accuracy": "Origin–destination accuracy", "counting_error": "Counting error"}
_HEADINGS = {
    "sensor": "Sensor",
    "device": "Device",
    "x": "x, m",
    "y": "y, m",
    "z": "Height, m",
    "yaw_deg": "Yaw, °",
    "pitch_deg": "Pitch, °",
    "mount": "Mount",
    "price": "Price",
}


def score_text(measure: str, score: float | None) -> str:
    if score is None or math.isnan(score):
        return "–"
    return f"{score:.3f}" if measure == "idf1" else f"{score:.1%}"


@dataclass(frozen=True)
class Plan:
    """The result of `plan`. Scores are fractions, lengths are in metres and angles in degrees.

    Attributes:
        folder: The folder that was written.
        sensors: One row for each new sensor, with `sensor`, `device`, its pose, `mount` and `price`.
        summary: What plan.json holds.
    """

    folder: Path
    sensors: pd.DataFrame
    summary: dict[str, Any]

    @property
    def reached(self) -> bool | None:
        """Whether the score meets the target; None without one."""
        reached: bool | None = self.summary["reached"]
        return reached

    def headlines(self) -> list[tuple[str, str, str]]:
        """List the main figures.

        Returns:
            A label, a value and its meaning for each.
        """
        own, measure = self.summary, self.summary["measure"]
        seeds = own["fresh_seeds"]
        source = (
            f"The real tracker, offline, on {len(seeds)} fresh simulated crowds of {own['duration']:g} s"
            if seeds
            else "Predicted by the surrogate model. The real tracker was not run"
        )
        figures = [
            (
                "New sensors",
                str(len(self.sensors)),
                f"Beside {own['installed']} installed" * bool(own["installed"]),
            )
        ]
        figures += [("Cost", f"{own['cost']:,.10g}", "Of the new sensors")] if own["cost"] is not None else []
        for name, score in own["scores"].items():
            low, high = (score_text(name, score[end]) for end in ("low", "high"))
            interval = f"95% interval {low} to {high}" * (score["low"] is not None)
            meaning = ". ".join(filter(None, [interval, source * (name == measure)]))
            figures.append((LABELS[name], score_text(name, score["score"]), meaning))
        return figures

    def verdict(self) -> str:
        """Say whether the target was reached.

        Returns:
            One or more sentences, or nothing if there is no target.
        """
        own, measure = self.summary, self.summary["measure"]
        if own["target"] is None:
            return ""
        target, score = (score_text(measure, one) for one in (own["target"], own[measure]))
        if self.reached:
            return f"The target of {target} is reached, with {score}."
        x, y = own["worst_place"]
        return (
            f"The target of {target} is not reached. The best layout that was found gives {score}. "
            f"Most of its failures are near ({x:.1f}, {y:.1f}) m. Allow more sensors or mounts there."
        )

    def sensor_table(self) -> Table:
        """Format the table for the installer.

        Returns:
            Its title, header and rows, as text.
        """
        shown = self.sensors.dropna(axis=1, how="all") if len(self.sensors) else self.sensors
        rows = [
            [one if isinstance(one, str) else f"{one:.10g}" for one in row]
            for row in shown.to_numpy().tolist()
        ]
        return Table("Where to mount the new sensors", [_HEADINGS[name] for name in shown], rows)

    def failure_table(self) -> Table:
        """Format the predicted loss if any one sensor fails.

        Returns:
            The table's title, header and rows, as text.
        """
        measure = self.summary["measure"]
        rows = [
            [one["sensor"], score_text(measure, one["score"]), score_text(measure, one["loss"])]
            for one in self.summary["without_one"]
        ]
        return Table(
            "If one sensor fails, by the surrogate model",
            ["Sensor", f"{LABELS[measure]} without it", "Loss"],
            rows,
        )

    def finalist_table(self) -> Table:
        """Format the scores of the layouts that were tried.

        Returns:
            The table's title, header and rows, as text.
        """
        measure = self.summary["measure"]
        rows = [
            [f"{number}" + ", chosen" * one["chosen"], str(one["sensors"])]
            + [score_text(measure, one[key]) for key in ("predicted", "measured")]
            + [" ".join(one["warnings"])]
            for number, one in enumerate(self.summary["finalists"], 1)
        ]
        header = [
            "Layout",
            "New sensors",
            "Surrogate model",
            "Real tracker, on the selection seeds",
            "Warnings",
        ]
        return Table(f"The finalists: {LABELS[measure]}", header, rows)

    def json(self) -> str:
        """Format the summary.

        Returns:
            The text of plan.json.
        """
        return json.dumps(self.summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
