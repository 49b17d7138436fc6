"""The method as the paper gives it: a few hypotheses that share one set of particles an object."""
