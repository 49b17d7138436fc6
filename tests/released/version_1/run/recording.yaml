format_version: 1
name: tiny
frame_rate: 5.0
frame_count: 3
first_frame: 0
sensors:
  stereo:
    type: stereo
    left: frames/stereo/left/%06d.jpg
    right: frames/stereo/right/%06d.jpg
    depth: frames/stereo/depth/%06d.png
    depth_unit: 0.001
    depth_source: exact
    camera: {fx: 41.703211930918584, fy: 41.703211930918584, cx: 31.5, cy: 23.5, width: 64, height: 48}
    baseline: 0.25
    pose:
      position: [-0.125, 0.0, 3.5]
      rotation:
      - [1.0, -0.0, 0.0]
      - [-0.0, -0.529919264233205, -0.848048096156426]
      - [0.0, 0.848048096156426, -0.529919264233205]
  ankles:
    scanners:
    - position: [-1.9, 4.0]
      yaw_deg: 0.0
    span_deg: 180.0
    step_deg: 2.0
    scans: 1
    type: laser
    ranges: frames/ankles/scans/%06d.png
site:
  walkable:
  - [-2.0, -4.0]
  - [2.0, 22.0]
  walls:
  - path:
    - [-2.1, -4.0]
    - [-2.1, 22.0]
    thickness: 0.2
    height: 3.8
  - path:
    - [2.1, -4.0]
    - [2.1, 22.0]
    thickness: 0.2
    height: 3.8
  pillars: []
  gates: {}
  zones:
    near:
    - [-2.0, -4.0]
    - [2.0, -2.5]
    far:
    - [-2.0, 20.5]
    - [2.0, 22.0]
  areas: []
  lines: {}
  tracking_area:
  - [-2.0, 3.0]
  - [2.0, 10.0]
