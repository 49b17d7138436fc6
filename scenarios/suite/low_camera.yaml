# A stereo pair just above people's heads, so that they hide each other.
duration: 24
frame_rate: 10
conditions: typical
site:
  walkable: [[-9, -1.8], [9, 1.8]]
  tracking_area: [[-2, -1.8], [3, 1.8]]
  walls:
    - {path: [[-9, -1.9000000000000001], [9, -1.9000000000000001]]}
    - {path: [[-9, 1.9000000000000001], [9, 1.9000000000000001]]}
  zones:
    west: [[-9, -1.8], [-7, 1.8]]
    east: [[7, -1.8], [9, 1.8]]
crowd:
  warm_up: 15
  flows:
    - {from: west, to: east, rate: 0.6}
    - {from: east, to: west, rate: 0.6}
sensors:
  stereo: {position: [-4.5, 0, 2.3], yaw_deg: 0, pitch_deg: 20, fov_deg: 75, resolution: [424, 240], baseline: 0.2}
