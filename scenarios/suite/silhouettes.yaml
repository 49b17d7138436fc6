# Visual angles from five viewpoints.
duration: 15
frame_rate: 8
conditions: typical
site:
  walkable: [[-12, -10], [12, 10]]
  tracking_area: [[-6, -5], [6, 5]]
  zones:
    west: [[-12, -3], [-11, 3]]
    east: [[11, -3], [12, 3]]
    north: [[-3, 9], [3, 10]]
    south: [[-3, -10], [3, -9]]
crowd:
  warm_up: 20
  flows:
    - {from: west, to: east, rate: 0.12}
    - {from: east, to: west, rate: 0.12}
    - {from: north, to: south, rate: 0.07}
    - {from: south, to: east, rate: 0.07}
sensors:
  views: {type: angles, circle: {count: 5, radius: 8.5}, noise_deg: 0.2, false_intervals: 0.2, missing_intervals: 0.03}
