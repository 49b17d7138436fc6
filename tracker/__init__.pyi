from .calibration.calibrating import calibrate
from .calibration.result import Calibrated, SensorEstimate
from .detections import track_detections
from .estimation.comparison import Comparison, ModelScore
from .estimation.fitting import compare_models, fit
from .estimation.result import Estimate, Fit
from .forecasting.forecaster import Forecasts
from .interface import Person, Tracker
from .live import LiveTracker
from .multiview.tracker import MultiviewTracker
from .output import Tracked
from .sensors.boxes.live import BoxSensor
from .sensors.depth.likelihoods.protocol import Likelihood
from .sensors.depth.live import DepthSensor
from .sensors.detections.model import DetectionSensor
from .sensors.laser.model import LaserSensor
from .sensors.taps.model import TapSensor
from .settings import TrackerSettings, tracker_settings
from .single_sensor import LaserTracker, RgbdTracker
from .stitching.stitching import Stitched, stitch
from .tracking import track

__all__ = [
    "BoxSensor",
    "Calibrated",
    "Comparison",
    "DepthSensor",
    "DetectionSensor",
    "Estimate",
    "Fit",
    "Forecasts",
    "LaserSensor",
    "LaserTracker",
    "Likelihood",
    "LiveTracker",
    "ModelScore",
    "MultiviewTracker",
    "Person",
    "RgbdTracker",
    "SensorEstimate",
    "Stitched",
    "TapSensor",
    "Tracked",
    "Tracker",
    "TrackerSettings",
    "calibrate",
    "compare_models",
    "fit",
    "stitch",
    "track",
    "track_detections",
    "tracker_settings",
]
