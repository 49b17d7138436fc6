"""Hundreds of hypotheses that share Gaussians, with births, deaths, unknown sizes and faulty edges."""
