# Two-way flow along a corridor 4 m wide, seen from a low camera, where people often hide each other.
duration: 60
frame_rate: 15

site:
  walkable: [[-2, -4], [2, 22]]
  tracking_area: [[-2, 3], [2, 10]]
  walls:
    - {path: [[-2.1, -4], [-2.1, 22]], height: 3.8}
    - {path: [[2.1, -4], [2.1, 22]], height: 3.8}
  zones:
    near: [[-2, -4], [2, -2.5]]
    far: [[-2, 20.5], [2, 22]]

crowd:
  warm_up: 25
  groups:
    walkers: {speed: {mean: 1.34, sd: 0.2}, dark_coats: 0.6}
  flows:
    - {from: near, to: far, rate: 0.6}
    - {from: far, to: near, rate: 0.6}

sensors:
  stereo:
    position: [0, 0, 3.5]
    pitch_deg: 32
    fov_deg: 75
    baseline: 0.25
