"""Training the network that tells people from objects in depth."""
