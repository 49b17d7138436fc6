"""Scenarios: a site, a crowd and sensors, in YAML."""
