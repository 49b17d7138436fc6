# A door under an active stereo camera, with every fault at its worst.
duration: 24
frame_rate: 10
conditions: harsh
site:
  walkable: [[-9, -1.5], [9, 1.5]]
  tracking_area: [[-1.8, -1.5], [1.8, 1.5]]
  walls:
    - {path: [[-9, -1.6], [9, -1.6]]}
    - {path: [[-9, 1.6], [9, 1.6]]}
    - {path: [[0, -1.5], [0, -0.6]], height: 2.1}
    - {path: [[0, 0.6], [0, 1.5]], height: 2.1}
  zones:
    west: [[-9, -1.5], [-7, 1.5]]
    east: [[7, -1.5], [9, 1.5]]
crowd:
  warm_up: 15
  flows:
    - {from: west, to: east, rate: 0.3}
    - {from: east, to: west, rate: 0.3}
doors: [{line: [[0, -0.6], [0, 0.6]]}]
sensors:
  ceiling: {device: realsense-d455, position: [0, 0, 4.2], pitch_deg: 90, resolution: [424, 240]}
