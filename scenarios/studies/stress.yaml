# Each effect alone, on an otherwise clean site. `--scenario` runs it on your own installation.
title: The score against the size of each effect
scenario: gate
seeds: 5
set: {scenario.duration: 20, scenario.conditions: clean}
measures: [idf1, mota, rmse]
vary:
  scenario.conditions.grouped: [0, 0.6]
  scenario.conditions.children: [0, 0.15]
  scenario.conditions.wheelchairs: [0, 0.03]
  scenario.conditions.prams: [0, 0.04]
  scenario.conditions.cases: [0, 0.2]
  scenario.conditions.stopping: [0, 0.25]
  scenario.conditions.turning_back: [0, 0.05]
  scenario.conditions.running: [0, 0.08]
  scenario.conditions.hats: [0, 0.25]
  scenario.conditions.long_coats: [0, 0.4]
  scenario.conditions.furniture: [0, 2, 4]
  scenario.conditions.sun: [0, 0.1, 0.3]
  scenario.conditions.light_changes: [0, 0.5]
  scenario.conditions.brightness: [0.35, 0.6, 1]
  scenario.conditions.gloss: [0, 0.1, 0.3]
  scenario.conditions.position_error: [0, 0.1]
  scenario.conditions.aim_error_deg: [0, 0.5, 2]
  scenario.conditions.lens_error: [0, 0.01]
  scenario.conditions.distortion: [0, 0.01]
  scenario.conditions.stereo_offset: [0, 0.3, 1.6]
  scenario.conditions.stereo_tilt: [0, 0.8, 1.6]
  scenario.conditions.knock_deg: [0, 1.0]
  scenario.conditions.shake_deg: [0, 0.1]
  scenario.conditions.stereo_lag: [0, 0.017, 0.133]
  scenario.conditions.jitter: [0, 0.01]
  scenario.conditions.dropped_frames: [0, 0.03]
  scenario.conditions.exposure_time: [0, 0.025]
