"""Tracking through occlusion from visual angles, after Otsuka and Mukawa (2003)."""
