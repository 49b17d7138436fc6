"""Other tools' calibration files, read as lenses."""
