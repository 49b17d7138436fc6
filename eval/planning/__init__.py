"""Choosing where to mount sensors: a search under a surrogate model, checked by the real tracker."""
