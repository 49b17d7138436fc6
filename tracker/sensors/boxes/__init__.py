"""An ordinary camera with a detector."""
