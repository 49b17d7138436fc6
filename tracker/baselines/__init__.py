"""The papers' own methods, where they are not settings of the core."""
