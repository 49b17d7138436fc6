"""Trajectory tables: ours, anyone's CSV, and the field's formats. One reader a format, one set of checks."""
