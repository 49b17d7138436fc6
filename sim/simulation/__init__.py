"""From a crowd to a run folder: frames, a description and the ground truth."""
