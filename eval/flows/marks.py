"""What a recording's cameras add to the flow figures: lines and zones, and doubts about their distances."""

from collections.abc import Sequence
from dataclasses import replace

from eval.flows.analysis import Analysis
from sim.formats.sensors.boxes.boxes import Boxes
from sim.formats.source import Source
from sim.world.site import Site

_COUNTED = ("journeys", "origin_destination", "gate_use", "crossings", "line_counts", "line_errors")
_COUNTS = ("people", "journeys", "unfinished_journeys", "mean_travel_time", "crossings", "throughput")


def with_marks(site: Site, sources: Sequence[Source]) -> Site:
    for source in sources:
        if isinstance(source, Boxes):
            site = site.model_copy(
                update={kind: getattr(site, kind) | own for kind, own in source.marks.items()}
            )
    return site


def as_far_as_known(analysis: Analysis, sources: Sequence[Source]) -> Analysis:
    """Without any figure that needs distances, if a camera's are only a guess."""
    if not (reasons := [one.undetermined for one in sources if isinstance(one, Boxes) and one.undetermined]):
        return analysis
    tables = {name: own if name in _COUNTED else own.iloc[:0] for name, own in analysis.tables.items()}
    tables["journeys"] = tables["journeys"].drop(columns=["distance", "wait"])
    figures = {name: own if name.startswith(_COUNTS) else None for name, own in analysis.figures.items()}
    return replace(analysis, tables=tables, figures=figures | {"withheld": reasons[0]})
