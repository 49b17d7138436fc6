# One camera with a detector, and kiosks that hide people for seconds.
duration: 60
frame_rate: 8
conditions: typical
site:
  walkable: [[-12, -10], [12, 10]]
  tracking_area: [[-6, -5], [6, 5]]
  pillars:
    - {centre: [-3.5, -2.5], radius: 1.0}
    - {centre: [1.5, -3], radius: 1.0}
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
  pole: {type: boxes, position: [-3, -15, 5], yaw_deg: 80, pitch_deg: 17, fov_deg: 60, resolution: [1280, 720]}
