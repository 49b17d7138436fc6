"""2-D laser scanners."""
