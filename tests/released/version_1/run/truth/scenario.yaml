name: tiny
seed: 0
duration: 0.6
frame_rate: 5.0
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
crowd:
  flows:
  - {from: near, to: far, rate: 0.6, bursts: null, count: 0, group: null}
  - {from: far, to: near, rate: 0.6, bursts: null, count: 0, group: null}
  demand: 1.0
  warm_up: 25.0
  groups:
    walkers:
      share: 1.0
      speed: {mean: 1.34, sd: 0.2}
      height: {mean: 1.67, sd: 0.085}
      width: {mean: 0.46, sd: 0.03}
      dark_coats: 0.6
      bags: 0.55
      dynamics: null
  dynamics:
    model: logit-extended
    parameters: {step: 0.6666666666666666, min_speed: 0.4, decide_every_frame: false, beta_acc: -6.58, 
        lambda_acc: 1.5, beta_accd: 0.317, beta_dir: 0.0, beta_flow: 1.41, lambda_flow: 0.61, beta_avoid: 0.0, 
        lambda_avoid_angle: 0.17, lambda_avoid_v: -2.44, beta_int: 0.0, lambda_int_angle: 0.15, lambda_int_v: 
        -1.57, beta_leader_v: 0.0, lambda_l: 0.68, lambda_leader_v: 0.73, beta_leader_dv: 0.0, 
        lambda_leader_dv: -2.6, beta_slow: -1.94, beta_straight: -0.0967, beta_preferred: -4.58, beta_space: 
        -3.18, beta_wall: -4.59, beta_route: -4.19, beta_haste: -0.539, beta_swerve: -3.02, beta_brake: 0.0, 
        fine_steps: true}
  zone_dynamics: {}
  changes: []
  stray_deg: 45.0
sensors:
  stereo:
    type: stereo
    position: [0.0, 0.0, 3.5]
    yaw_deg: 90.0
    pitch_deg: 32.0
    roll_deg: 0.0
    resolution: [64, 48]
    fov_deg: 75.0
    pixel_aspect: 1.0
    principal_point: [0.5, 0.5]
    baseline: 0.25
    depth: exact
    noise: {read: 1.5, shot: 3.0, exposure_drift: 0.05, blur: 0.5, range: 0.002}
  ankles:
    scanners:
    - position: [-1.9, 4.0]
      yaw_deg: 0.0
    span_deg: 180.0
    step_deg: 2.0
    scans: 1
    type: laser
    height: 0.2
    range: 30.0
    noise: 0.015
    dropout: 0.02
stitch: null
