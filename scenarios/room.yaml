# The floor-field experiment of Tashiro and Kawamoto (2011): 40 people leave a room of 41 × 41 cells.
# Cell (i, j) has its centre at (0.4 i + 0.2, 0.4 j + 0.2).
duration: 15.1 # 50 steps; the paper does not give their number
frame_rate: 10 # three frames a step

site:
  walkable: [[0, 0], [16.4, 16.4]]
  walls:
    - path: [[8, -0.1], [-0.1, -0.1], [-0.1, 16.5], [16.5, 16.5], [16.5, -0.1], [8.4, -0.1]]
      height: 2.4
  zones:
    room: [[0, 0.4], [16.4, 16.4]]
    exit: [[8, 0], [8.4, 0.4]] # cell (20, 0)

crowd:
  dynamics:
    model: floor-field
    parameters: {a: 1.0, b: 1.0}
  flows:
    - {from: room, to: exit, count: 40}

sensors:
  stereo:
    position: [8.2, 15, 12]
    yaw_deg: -90
    pitch_deg: 68
    fov_deg: 88
    resolution: [800, 600]
    baseline: 0.8
