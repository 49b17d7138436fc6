"""Trackers. They see a recording, and never the truth."""

from tracker.estimation.fitting import fit
from tracker.estimation.result import Estimate, Fit
from tracker.interface import Person, Tracker
from tracker.laser.tracker import LaserTracker
from tracker.multiview.tracker import MultiviewTracker
from tracker.points.tracker import PointTracker
from tracker.rgbd.likelihoods.protocol import Likelihood
from tracker.rgbd.tracker import RgbdTracker
from tracker.settings import TrackerSettings, tracker_settings
from tracker.stitching.stitching import Stitched, stitch
from tracker.tracking import Tracked, track, track_detections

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
