"""Sensors' poses and clock offsets, from people who walk through their views."""
