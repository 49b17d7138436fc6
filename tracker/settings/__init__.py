"""The tracker's settings, a module for each job."""

from tracker.settings.presets import PRESETS, tracker_settings
from tracker.settings.schema import TrackerSettings

__all__ = ["PRESETS", "TrackerSettings", "tracker_settings"]
