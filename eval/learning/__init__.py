"""From real paths to a scenario whose crowd reproduces them."""
