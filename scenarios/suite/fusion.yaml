# Two cameras with detectors and a laser, each with its own rate and clock.
duration: 36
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
    - {from: west, to: east, rate: 0.3}
    - {from: east, to: west, rate: 0.3}
    - {from: north, to: south, rate: 0.18}
    - {from: south, to: east, rate: 0.18}
sensors:
  corner: {type: boxes, position: [-11, -9, 5], yaw_deg: 40, pitch_deg: 20, resolution: [1280, 720]}
  pole: {type: boxes, position: [10, -9, 4], yaw_deg: 138, pitch_deg: 16, resolution: [1280, 720], frame_rate: 5}
  ankles: {device: sick-lms111, position: [0, 6.5], yaw_deg: -90}
