"""Rejoining broken tracks."""
