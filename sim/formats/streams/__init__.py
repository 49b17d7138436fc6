"""Sequences of images, in files or in a video, and their times."""
