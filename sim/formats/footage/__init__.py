"""From a sensor's files to frames of registered colour and depth, seen by one ideal camera."""
