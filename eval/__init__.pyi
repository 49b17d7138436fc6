from .checkup import Finding, doctor
from .datasets.exporting import export
from .datasets.generating import Generated, generate
from .evaluation import Evaluation, evaluate, pool
from .experiments.compare import Compared, compare
from .experiments.sweep import Sweep, sweep
from .experiments.twin import Twin, twin
from .fit_check import check_fit
from .flow_command import Flow, flow
from .forecast_command import Forecasted, forecast
from .learning.command import Learned, learn
from .pipeline import Run, run
from .planning.command import plan
from .planning.preview import preview
from .planning.result import Plan
from .reporting.page import report
from .video_command import VideoRun, run_video

__all__ = [
    "Compared",
    "Evaluation",
    "Finding",
    "Flow",
    "Forecasted",
    "Generated",
    "Learned",
    "Plan",
    "Run",
    "Sweep",
    "Twin",
    "VideoRun",
    "check_fit",
    "compare",
    "doctor",
    "evaluate",
    "export",
    "flow",
    "forecast",
    "generate",
    "learn",
    "plan",
    "pool",
    "preview",
    "report",
    "run",
    "run_video",
    "sweep",
    "twin",
]
