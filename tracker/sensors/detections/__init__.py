"""Tracking people from detections on the floor."""
