"""A depth camera checks its own calibration, from what it sees."""
