# The hall of twin_logit, where the way that people walk changes at known places and times.
# It is for `track --motion adaptive`, whose choice of model is scored against the truth.
extends: twin_logit
duration: 60

site:
  zones:
    straight: [[-7, -7], [7, -2.5]]
    browsing: [[2.5, 2.5], [7, 7]]
    middle: [[-7, -2.5], [7, 2.5]]
  areas: [straight, browsing, middle]

crowd:
  dynamics: logit
  demand: 0.7
  zone_dynamics:
    straight: constant-velocity
    browsing: random-walk
  changes:
    - {at: 20, zone: middle, dynamics: constant-velocity}
    - {at: 40, zone: straight, dynamics: logit}
