"""From a plain video to a recording: the boxes of its people, and the camera that they imply."""
