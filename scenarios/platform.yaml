# A station platform under six ceiling cameras, with a laser scanner at the back wall.
# The sensors run at different rates and start at different times. Between `c3` and `c4` no camera sees.
duration: 30
frame_rate: 10
site:
  walkable: [[-16, -2.5], [16, 5]]
  tracking_area: [[-9.5, -2.4], [9.5, 2.2]]
  walls:
    - {path: [[-16, -2.6], [16, -2.6]]}
  pillars:
    - {centre: [-6.65, 0], radius: 0.3}
    - {centre: [6.65, 0], radius: 0.3}
  zones:
    west_stairs: [[-16, -2.3], [-15, 2]]
    east_stairs: [[15, -2.3], [16, 2]]
    front_door: [[-4.5, 4.2], [-3, 5]]
    rear_door: [[3, 4.2], [4.5, 5]]
crowd:
  warm_up: 20
  flows:
    - {from: west_stairs, to: east_stairs, rate: 0.3}
    - {from: east_stairs, to: west_stairs, rate: 0.3}
    - {from: west_stairs, to: rear_door, rate: 0.15}
    - {from: east_stairs, to: front_door, rate: 0.15}
    - {from: front_door, to: east_stairs, bursts: {every: 60, at: 4, people: 10, spread: 12}}
    - {from: rear_door, to: west_stairs, bursts: {every: 60, at: 4, people: 10, spread: 12}}
sensors:
  c1: &ceiling
    {position: [-8.15, 0, 4.2], yaw_deg: 0, pitch_deg: 90, fov_deg: 87, resolution: [424, 240], baseline: 0.095}
  c2: {<<: *ceiling, position: [-5.15, 0, 4.2], frame_rate: 15, start: 0.02}
  c3: {<<: *ceiling, position: [-2.15, 0, 4.2], frame_rate: 7.5, start: 0.05}
  c4: {<<: *ceiling, position: [2.15, 0, 4.2], frame_rate: 12, start: 0.07}
  c5: {<<: *ceiling, position: [5.15, 0, 4.2], frame_rate: 6, start: 0.11}
  c6: {<<: *ceiling, position: [8.15, 0, 4.2], frame_rate: 10, start: 0.04}
  laser:
    type: laser
    scanners: [{position: [0, -2.45], yaw_deg: 90}]
    frame_rate: 8
    start: 0.03
