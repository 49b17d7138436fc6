from .checkup import Finding, doctor
from .datasets.exporting import export
from .datasets.generating import Generated, generate
from .evaluation import Evaluation, evaluate, pool
from .experiments.sweep import Sweep, sweep
from .experiments.twin import Twin, twin
from .fit_check import check_fit
from .flow_command import Flow, flow
from .forecast_command import Forecasted, forecast
from .pipeline import Run, run
from .planning.command import plan
from .planning.preview import preview
from .planning.result import Plan
from .reporting.page import report

__all__ = [
    "Evaluation",
    "Finding",
    "Flow",
    "Forecasted",
    "Generated",
    "Plan",
    "Run",
    "Sweep",
    "Twin",
    "check_fit",
    "doctor",
    "evaluate",
    "export",
    "flow",
    "forecast",
    "generate",
    "plan",
    "pool",
    "preview",
    "report",
    "run",
    "sweep",
    "twin",
]
