"""Scores, reports and whole experiments."""

from eval.evaluation import Evaluation, evaluate, pool
from eval.experiments.sweep import Sweep, sweep
from eval.experiments.twin import Twin, twin
from eval.flows.command import Flow, flow
from eval.mot_sequence import export
from eval.pipeline import Run, run
from eval.reporting.page import report

__all__ = [
    "Evaluation",
    "Flow",
    "Run",
    "Sweep",
    "Twin",
    "evaluate",
    "export",
    "flow",
    "pool",
    "report",
    "run",
    "sweep",
    "twin",
]
