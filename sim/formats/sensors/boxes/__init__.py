"""A detector's boxes in the images of an ordinary camera."""
