"""The log of a line of ticket gates."""
