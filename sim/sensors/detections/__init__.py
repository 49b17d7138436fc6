"""A sensor that gives positions on the floor, as people counters and radar do."""
