# Crossing flows at three frames a second.
duration: 45
frame_rate: 3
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
  stereo: {position: [0, 0, 10], pitch_deg: 90, fov_deg: 78, resolution: [400, 340], baseline: 0.6}
