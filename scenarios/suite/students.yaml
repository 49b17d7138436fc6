# The real paths of UCY's students001, where many stand and talk, through a detector.
duration: 30
frame_rate: 5
conditions: typical
site:
  walkable: [[-3, -3], [19, 17]]
  tracking_area: [[1, 1], [14, 13]]
sensors:
  roof: {type: boxes, position: [7.5, -10, 14], pitch_deg: 41, fov_deg: 60, resolution: [1280, 960]}
