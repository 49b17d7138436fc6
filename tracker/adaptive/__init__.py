"""Adaptive tracking (Nakanishi 2014, chapters 5 and 6): each person has their own model and parameters."""
