"""Simulated people: their arrivals, routes and steps."""
