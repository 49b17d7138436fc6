# A station concourse of 60 × 30 m under eight laser scanners, at the scale of a study in Tokyo: about 380
# people in five minutes. The plan, the demand and the scanners' places are assumed.
duration: 300
frame_rate: 7.5 # of five scans each, so 37.5 scans a second
stitch: default

site:
  walkable: [[-4, -4], [64, 34]]
  tracking_area: [[0, 0], [60, 30]]
  walls:
    - path: [[-4.1, -4.1], [64.1, -4.1], [64.1, 34.1], [-4.1, 34.1], [-4.1, -4.1]]
    # Kiosks.
    - {path: [[24, 24], [27, 24]], thickness: 3}
    - {path: [[33, 24], [36, 24]], thickness: 3}
  pillars:
    - {centre: [10, 9], radius: 0.6}
    - {centre: [20, 9], radius: 0.6}
    - {centre: [30, 9], radius: 0.6}
    - {centre: [40, 9], radius: 0.6}
    - {centre: [50, 9], radius: 0.6}
    - {centre: [10, 21], radius: 0.6}
    - {centre: [20, 21], radius: 0.6}
    - {centre: [40, 21], radius: 0.6}
    - {centre: [50, 21], radius: 0.6}
  zones:
    west_gates: [[-4, 8], [-3, 18]]
    east_gates: [[63, 8], [64, 18]]
    platform_1: [[11, -4], [21, -3]]
    platform_2: [[39, -4], [49, -3]]
    platform_3: [[11, 33], [21, 34]]
    platform_4: [[39, 33], [49, 34]]
  lines:
    middle: [[32, 0], [32, 30]]

crowd:
  warm_up: 50
  groups:
    commuters: {speed: {mean: 1.35, sd: 0.2}}
  flows:
    - {from: west_gates, to: east_gates, rate: 0.1}
    - {from: west_gates, to: platform_1, rate: 0.08}
    - {from: west_gates, to: platform_2, rate: 0.07}
    - {from: west_gates, to: platform_3, rate: 0.08}
    - {from: east_gates, to: platform_1, rate: 0.07}
    - {from: east_gates, to: platform_2, rate: 0.08}
    - {from: east_gates, to: platform_4, rate: 0.08}
    - {from: platform_1, to: east_gates, bursts: {every: 150, at: 10, people: 12, spread: 90}}
    - {from: platform_1, to: platform_3, bursts: {every: 150, at: 10, people: 10, spread: 90}}
    - {from: platform_2, to: west_gates, bursts: {every: 150, at: 85, people: 12, spread: 90}}
    - {from: platform_2, to: platform_4, bursts: {every: 150, at: 85, people: 10, spread: 90}}
    - {from: platform_3, to: west_gates, bursts: {every: 150, at: 50, people: 12, spread: 90}}
    - {from: platform_3, to: platform_2, bursts: {every: 150, at: 50, people: 10, spread: 90}}
    - {from: platform_4, to: east_gates, bursts: {every: 150, at: 120, people: 12, spread: 90}}
    - {from: platform_4, to: platform_1, bursts: {every: 150, at: 120, people: 10, spread: 90}}

sensors:
  lasers:
    type: laser
    scanners:
      - {position: [5, 0], yaw_deg: 90}
      - {position: [25, 0], yaw_deg: 90}
      - {position: [35, 0], yaw_deg: 90}
      - {position: [55, 0], yaw_deg: 90}
      - {position: [0, 24], yaw_deg: 0}
      - {position: [60, 24], yaw_deg: 180}
      - {position: [25, 30], yaw_deg: -90}
      - {position: [35, 30], yaw_deg: -90}
