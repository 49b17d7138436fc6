"""Stereo pairs and depth cameras."""
