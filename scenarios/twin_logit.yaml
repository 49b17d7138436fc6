# A hall for recovering the logit's parameters. Streams come in from four sides and cross, so that people
# meet at every angle, follow leaders and go with a flow. The logit has no destination, so nobody is steered,
# and people leave wherever they reach the edge.
duration: 120 # about 6,000 steps
frame_rate: 7.5 # five frames a step

site:
  walkable: [[-9.5, -9.5], [9.5, 9.5]]
  tracking_area: [[-8, -8], [8, 8]]
  zones:
    west: [[-6.5, -2], [-5, 2]]
    east: [[5, -2], [6.5, 2]]
    south: [[-2, -6.5], [2, -5]]
    north: [[-2, 5], [2, 6.5]]
    # A frame round the hall, cut open at one corner.
    edge: [[-9.5, -9.5], [9.5, -9.5], [9.5, 9.5], [-9.5, 9.5], [-9.5, -9.4], [-7, -6.9], [-7, 7], [7, 7], [7, -7], [-7, -7]]

crowd:
  dynamics: logit
  stray_deg: 180
  own_clocks: true
  warm_up: 30
  flows:
    - {from: west, to: edge, rate: 0.75}
    - {from: east, to: edge, rate: 0.75}
    - {from: south, to: edge, rate: 0.75}
    - {from: north, to: edge, rate: 0.75}

sensors:
  stereo:
    position: [0, 0, 12]
    pitch_deg: 90
    fov_deg: 82
    resolution: [720, 640]
    baseline: 0.8
