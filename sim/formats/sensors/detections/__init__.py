"""Positions on the floor, from any detector."""
