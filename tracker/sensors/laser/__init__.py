"""Trackers for laser scanners at ankle height."""
