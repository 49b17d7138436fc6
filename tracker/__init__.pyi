from .detections import track_detections
from .estimation.fitting import fit
from .estimation.result import Estimate, Fit
from .interface import Person, Tracker
from .laser.tracker import LaserTracker
from .multiview.tracker import MultiviewTracker
from .points.tracker import PointTracker
from .rgbd.likelihoods.protocol import Likelihood
from .rgbd.tracker import RgbdTracker
from .settings import TrackerSettings, tracker_settings
from .stitching.stitching import Stitched, stitch
from .tracking import Tracked, track

__all__ = [
    "Estimate",
    "Fit",
    "LaserTracker",
    "Likelihood",
    "MultiviewTracker",
    "Person",
    "PointTracker",
    "RgbdTracker",
    "Stitched",
    "Tracked",
    "Tracker",
    "TrackerSettings",
    "fit",
    "stitch",
    "track",
    "track_detections",
    "tracker_settings",
]
