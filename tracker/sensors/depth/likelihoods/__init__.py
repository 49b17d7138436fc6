"""Observation models: how well each particle's ellipsoid agrees with a frame."""
