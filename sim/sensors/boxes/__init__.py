"""An ordinary camera with a detector of people."""
