"""Trackers. They see a recording, and never the truth."""

from tracker.interface import Person, Tracker
from tracker.rgbd.likelihoods.protocol import Likelihood
from tracker.rgbd.settings import TrackerSettings, tracker_settings
from tracker.rgbd.tracker import RgbdTracker
from tracker.tracking import Tracked, track

__all__ = [
    "Likelihood",
    "Person",
    "RgbdTracker",
    "Tracked",
    "Tracker",
    "TrackerSettings",
    "track",
    "tracker_settings",
]
