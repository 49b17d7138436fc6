"""Motion models estimated from trajectories."""
