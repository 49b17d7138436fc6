"""Scores, reports and whole experiments."""

from eval.evaluation import Evaluation, evaluate, pool
from eval.pipeline import Run, run
from eval.reporting.page import report

__all__ = ["Evaluation", "Run", "evaluate", "pool", "report", "run"]
