# The real paths of UCY's zara01, along a shop front, through a stereo pair.
duration: 45
frame_rate: 5
conditions: typical
site:
  walkable: [[-3, -3], [19, 16]]
  tracking_area: [[2, 2], [13, 9]]
sensors:
  stereo: {position: [7.5, -3, 9], pitch_deg: 48, fov_deg: 80, resolution: [480, 320], baseline: 0.6}
