title: Motion models in the tracker, after Nakanishi (2014)
scenario: gate
seeds: 5
grid:
  tracker.motion: [random-walk, constant-velocity, logit, logit-extended, cross-nested, floor-field, adaptive]
  tracker.preset: [default, published]
