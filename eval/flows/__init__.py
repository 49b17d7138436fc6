"""The figures that planners need: who goes where, how many, how fast and how crowded."""
