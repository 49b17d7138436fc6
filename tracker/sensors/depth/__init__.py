"""Tracking people in colour and depth, one particle filter a person."""
