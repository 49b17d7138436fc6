"""For each kind of sensor, its frames with the tracks drawn on them."""
