"""The page of `plan`."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from eval.planning.crowds import Crowds
from eval.planning.pictures import curve_picture, failure_picture, layout_picture
from eval.planning.result import Plan
from eval.reporting.drawing import page_text
from sim.common.kernels import Array
from sim.formats.output import write_text
from sim.scenario.schema import Scenario

_SHOWN_PATHS = 150


def write_page(
    file: Path, done: Plan, planned: Scenario, installed: Collection[str], crowds: Crowds, failures: Array
) -> None:
    """`failures` has the probability to fail of each slot of the `crowds`."""
    paths = np.split(crowds.positions, crowds.paths[1:-1])[:_SHOWN_PATHS]
    text = page_text(
        "plan.html",
        title=f"Sensor plan: {planned.name}",
        done=done,
        conditions=planned.conditions.preset,
        layout=layout_picture(planned, paths, installed),
        failures=failure_picture(planned, crowds.positions, failures),
        curve=curve_picture(done.summary),
    )
    write_text(file, text)
