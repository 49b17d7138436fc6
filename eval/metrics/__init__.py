"""Scores of tracks against truth. Each measure marks rows, and scores are sums over marked rows."""
