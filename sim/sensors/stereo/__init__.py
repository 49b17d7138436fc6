"""Stereo pairs, and the depth cameras that take their place."""
