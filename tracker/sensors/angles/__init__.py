"""Visual angles among other sensors."""
