"""Meshes of people and scenery, and the back ends that draw them."""
