# A street crossing under two ordinary cameras, each with a detector of people. Nothing is rendered.
duration: 60
frame_rate: 10
site:
  walkable: [[-16, -14], [16, 14]]
  tracking_area: [[-7, -6], [7, 6]]
  pillars:
    - {centre: [1.5, -2], radius: 0.25}
  zones:
    west: [[-16, -3], [-15, 3]]
    east: [[15, -3], [16, 3]]
    north: [[-3, 13], [3, 14]]
    south: [[-3, -14], [3, -13]]
crowd:
  warm_up: 25
  flows:
    - {from: west, to: east, rate: 0.25}
    - {from: east, to: west, rate: 0.25}
    - {from: north, to: south, rate: 0.15}
    - {from: south, to: east, rate: 0.15}
sensors:
  corner: {type: boxes, position: [-13, -12, 6], yaw_deg: 42, pitch_deg: 20, fov_deg: 60, resolution: [1280, 720]}
  pole: {type: boxes, position: [12, -13, 5], yaw_deg: 132, pitch_deg: 17, fov_deg: 60, resolution: [1280, 720], frame_rate: 8}
