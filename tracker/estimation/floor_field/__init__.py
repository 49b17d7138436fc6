"""Estimators of the floor-field automaton."""
