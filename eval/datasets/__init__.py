"""Labelled data sets: of random scenes, or of one run."""
