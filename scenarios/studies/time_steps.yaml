# The thesis compares a step in every frame with one in every fifth, which is the logit's own 2/3 s.
title: Time steps of the filter, after Nakanishi (2014)
scenario: gate
seeds: 5
grid:
  tracker.every: [1, 2, 3, 5]
  tracker.preset: [default, published]
