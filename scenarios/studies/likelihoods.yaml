# The thesis multiplies a colour likelihood by one of range or of shape. Each row changes one of the two.
title: Likelihoods, after Nakanishi (2014)
scenario: gate
seeds: 5
set: {tracker.preset: published, scenario.duration: 30}
grid:
  tracker.likelihoods:
    - [colour, range]
    - [colour-exp5, range]
    - [colour-exp10, range]
    - [colour-centred, range]
    - [colour-centred-exp5, range]
    - [colour-centred-exp10, range]
    - [colour, range-linear]
    - [colour, range-root]
    - [colour, range-relative]
    - [colour, range-relative-linear]
    - [colour, range-relative-root]
    - [colour, shape-d1]
    - [colour, shape-d1-exp5]
    - [colour, shape-d1-exp10]
    - [colour, shape-d2]
    - [colour, shape-d2-exp5]
    - [colour, shape-d2-exp10]
