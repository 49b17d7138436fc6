# A lobby with three doors and two pillars, watched by six ordinary cameras on its walls.
# The tracker gets their silhouettes by background subtraction, and no depth.
duration: 60
frame_rate: 10

site:
  walkable: [[-9, -7], [9, 4]]
  tracking_area: [[-6, -4], [6, 4]]
  walls:
    - {path: [[-9, 1.1], [-6.1, 1.1], [-6.1, 4.1], [6.1, 4.1], [6.1, 2.1], [9, 2.1]]}
    - {path: [[-9, -1.1], [-6.1, -1.1], [-6.1, -4.1], [-1.1, -4.1], [-1.1, -7]]}
    - {path: [[1.1, -7], [1.1, -4.1], [6.1, -4.1], [6.1, -0.1], [9, -0.1]]}
  pillars:
    - {centre: [-2.2, 1.2], radius: 0.25}
    - {centre: [2.4, -0.8], radius: 0.25}
  zones:
    street: [[-9, -1], [-8.2, 1]]
    lifts: [[8.2, 0], [9, 2]]
    stairs: [[-1, -7], [1, -6.2]]

crowd:
  warm_up: 15
  flows:
    - {from: street, to: lifts, rate: 0.25}
    - {from: street, to: stairs, rate: 0.12}
    - {from: lifts, to: street, rate: 0.18}
    - {from: lifts, to: stairs, rate: 0.08}
    - {from: stairs, to: street, rate: 0.1}
    - {from: stairs, to: lifts, rate: 0.12}

sensors:
  walls:
    type: wall-cameras
    resolution: [640, 200]
    cameras:
      - {position: [-5.9, -3.9], yaw_deg: 45}
      - {position: [5.9, -3.9], yaw_deg: 135}
      - {position: [5.9, 3.9], yaw_deg: -135}
      - {position: [-5.9, 3.9], yaw_deg: -45}
      - {position: [0, 3.9], yaw_deg: -90, fov_deg: 130}
      - {position: [-2.5, -3.9], yaw_deg: 80, fov_deg: 130}
