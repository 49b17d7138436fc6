# Noisy positions on the floor, twice a second, where the motion model has most to do.
duration: 90
frame_rate: 2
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
    - {from: west, to: east, rate: 0.4}
    - {from: east, to: west, rate: 0.4}
    - {from: north, to: south, rate: 0.24}
    - {from: south, to: east, rate: 0.24}
sensors:
  counter: {type: detections, noise: 0.1, missed: 0.1, missed_for: 0.7}
