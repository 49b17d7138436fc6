"""Recordings, trajectory tables and the handling of files."""
