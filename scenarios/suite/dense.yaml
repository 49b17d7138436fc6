# Two-way flow at over one person a square metre, under a time-of-flight camera.
duration: 24
frame_rate: 10
conditions: typical
site:
  walkable: [[-9, -1.5], [9, 1.5]]
  tracking_area: [[-2, -1.5], [2, 1.5]]
  walls:
    - {path: [[-9, -1.6], [9, -1.6]]}
    - {path: [[-9, 1.6], [9, 1.6]]}
  zones:
    west: [[-9, -1.5], [-7, 1.5]]
    east: [[7, -1.5], [9, 1.5]]
crowd:
  warm_up: 15
  flows:
    - {from: west, to: east, rate: 1.7}
    - {from: east, to: west, rate: 1.7}
sensors:
  ceiling: {device: azure-kinect-binned, position: [0, 0, 5], pitch_deg: 90}
