"""The log that ticket gates keep of who passes them."""
