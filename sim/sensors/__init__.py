"""Sensors: what a real device makes of the clean picture."""
