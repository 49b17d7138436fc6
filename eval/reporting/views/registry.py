"""The view of each kind of sensor. A kind that has none is drawn as points on the plan."""

from collections.abc import Callable
from typing import Any

from eval.reporting.views.angles import AngleView
from eval.reporting.views.boxes import BoxView
from eval.reporting.views.depth import DepthView
from eval.reporting.views.points import PointView
from eval.reporting.views.view import Scene, View
from sim.formats.source import Source

VIEWS: dict[str, Callable[[Any, Scene], View]] = {"depth": DepthView, "angles": AngleView, "boxes": BoxView}


def view_of(source: Source, scene: Scene) -> View:
    return VIEWS.get(source.kind, PointView)(source, scene)
