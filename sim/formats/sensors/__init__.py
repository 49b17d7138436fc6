"""For each kind of sensor: its keys in recording.yaml, and the reader of its files."""
