"""Taps at ticket gates, as evidence that a person enters a lane."""
