"""A model for each kind of sensor: what is background, who can be seen, and what explains a frame."""
