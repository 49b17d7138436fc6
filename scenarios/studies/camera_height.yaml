# Each camera aims at the middle of the tracking area, with a lens that takes all of it in.
title: Camera height × crowd density
scenario: corridor
seeds: 5
set: {scenario.duration: 30}
grid:
  height:
    2.5 m: {scenario.sensors.stereo: {position: [0, 0, 2.5], pitch_deg: 24, fov_deg: 75}}
    3.5 m: {scenario.sensors.stereo: {position: [0, 0, 3.5], pitch_deg: 32, fov_deg: 75}}
    6 m: {scenario.sensors.stereo: {position: [0, 0, 6], pitch_deg: 41, fov_deg: 62}}
    10 m: {scenario.sensors.stereo: {position: [0, 0, 10], pitch_deg: 56, fov_deg: 48}}
  scenario.crowd.demand: [0.5, 1, 2, 3]
