# People as many kinds of camera see them, for detection, segmentation, poses and tracking.
# A pair of numbers is the range from which each scene draws its value.
clips: 100
duration: 6
frame_rate: 5
resolution: [640, 480]
density: [0, 3]
camera_height: [1.5, 14]
pitch_deg: [0, 90]
devices: {camera: 15, stereo: 1, time-of-flight: 1, realsense-d455: 1, oak-d: 1, azure-kinect: 1}
conditions:
  grouped: [0, 0.6]
  children: [0, 0.2]
  wheelchairs: [0, 0.04]
  prams: [0, 0.06]
  cases: [0, 0.25]
  stopping: [0, 0.5]
  running: [0, 0.08]
  hats: [0, 0.25]
  long_coats: [0, 0.4]
  black_hair: [0, 0.7]
  gate_flaps: 0.6 # the share of the scenes
  furniture: [0, 6]
  moved_furniture: [0, 0.3]
  sun: [0, 0.3]
  brightness: [0.6, 1.4]
  gloss: [0, 0.25]
  exposure_time: [0, 0.015]
