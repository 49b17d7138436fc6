# Ticket gates, far from a stereo pair.
duration: 24
frame_rate: 7.5
conditions: typical
site:
  walkable: [[-10, -11], [10, 13]]
  tracking_area: [[-5.25, -6], [5.25, 6]]
  gates:
    A: {centre: [-1.7, 0], direction: forward}
    B: {centre: [-0.85, 0], direction: both}
    C: {centre: [0, 0], direction: both}
    D: {centre: [0.85, 0], direction: both}
    E: {centre: [1.7, 0], direction: backward}
  walls:
    - {path: [[-10, 0], [-2.2, 0]], thickness: 0.08, height: 1.1}
    - {path: [[2.2, 0], [10, 0]], thickness: 0.08, height: 1.1}
    - {path: [[-10, 9.5], [-7, 9.5], [-7, 13]], height: 3.5}
    - {path: [[-1.6, 13], [-1.6, 9.5], [1.6, 9.5], [1.6, 13]], height: 3.5}
    - {path: [[10, 9.5], [7, 9.5], [7, 13]], height: 3.5}
  pillars:
    - {centre: [-6.2, 4], radius: 0.4, height: 3.5}
    - {centre: [6.2, 4], radius: 0.4, height: 3.5}
  zones:
    north: [[-9.5, -10.5], [-3.5, -9.5]]
    south: [[3.5, -10.5], [9.5, -9.5]]
    platform_2: [[-6.9, 12], [-2.4, 13]]
    platform_1: [[2.4, 12], [6.9, 13]]
crowd:
  dynamics: logit-extended
  warm_up: 30
  groups:
    commuters: {speed: {mean: 1.3, sd: 0.15}, dark_coats: 0.75, bags: 0.55}
  flows:
    - {from: north, to: platform_2, rate: 0.915}
    - {from: north, to: platform_1, rate: 0.121}
    - {from: north, to: south, rate: 0.013}
    - {from: south, to: platform_2, rate: 0.215}
    - {from: south, to: platform_1, rate: 0.094}
    - {from: south, to: north, rate: 0.027}
    - {from: platform_2, to: north, bursts: {every: 45, at: 5, people: 5.5}}
    - {from: platform_2, to: south, bursts: {every: 45, at: 5, people: 5.5}}
    - {from: platform_1, to: north, bursts: {every: 90, at: 25, people: 1.2}}
    - {from: platform_1, to: south, bursts: {every: 90, at: 25, people: 1.2}}
sensors:
  stereo: {position: [0, -18, 12], pitch_deg: 36.1, fov_deg: 39.49, baseline: 1.0}
