# As `stress`, for the effects that bear on laser scanners and on the fusion of several sensors.
title: The score of lasers against the size of each effect
scenario: ../suite/fusion
seeds: 5
set: {scenario.conditions: clean}
measures: [idf1, mota, rmse]
vary:
  scenario.conditions.beam_width_deg: [0, 0.3, 0.8]
  scenario.conditions.mixed_readings: [0, 0.05, 0.1]
  scenario.conditions.flicker: [0, 0.5, 0.8]
  scenario.conditions.cases: [0, 0.08, 0.2]
  scenario.conditions.furniture: [0, 2, 4]
  scenario.conditions.clock_offset: [0, 0.1, 0.3]
  scenario.conditions.position_error: [0, 0.1, 0.5]
  scenario.conditions.aim_error_deg: [0, 0.5, 1.5]
  scenario.conditions.aim_drift_deg: [0, 30, 120]
  scenario.conditions.knock_deg: [0, 1, 3]
