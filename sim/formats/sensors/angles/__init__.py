"""Visual angles from several views."""
