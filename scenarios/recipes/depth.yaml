# What the tracker's network for depth learns from: only depth cameras, with more children, luggage and faults.
extends: people
clips: 500
validation: 0.1
duration: 5
frame_rate: 2
resolution: [512, 384]
layouts: {open: 3, hall: 1, corridor: 1, doorway: 1, gates: 4}
density: [0.15, 3.5]
most_people: 60
camera_height: [1.8, 15]
pitch_deg: [8, 90]
overhead: 0.22
roll_deg: [-5, 5]
view_width: [3, 19]
holes: [0, 0.06]
devices:
  {camera: 0, stereo: 10, active-stereo: 2, time-of-flight: 4, realsense-d455: 1, realsense-d435: 1, oak-d: 1, kinect-v2: 1, azure-kinect: 1}
conditions:
  children: [0.1, 0.35]
  wheelchairs: [0, 0.1]
  prams: [0.02, 0.2]
  cases: [0.05, 0.4]
  black_hair: [0, 1]
  furniture: [0, 8]
  moved_furniture: [0, 0.7]
  sun: [0, 0.4]
  brightness: [0.3, 1.3]
  gloss: [0, 0.35]
  exposure_time: [0, 0.03]
  stereo_tilt: [0, 0.4]
  stereo_lag: [0, 0.02]
