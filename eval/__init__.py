"""Scores, reports and whole experiments."""

from eval.evaluation import Evaluation, evaluate, pool
from eval.mot_sequence import export
from eval.pipeline import Run, run
from eval.reporting.page import report

__all__ = ["Evaluation", "Run", "evaluate", "export", "pool", "report", "run"]
