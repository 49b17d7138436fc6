# Where does a model of behaviour track better than constant velocity? The sensor gives bare positions.
title: Motion models against the time between measurements
scenario: ../suite/sparse_points
seeds: 5
set: {scenario.duration: 60}
measures: [idf1, id_switches]
grid:
  scenario.frame_rate: [1, 2, 4, 8]
  tracker.motion: [constant-velocity, logit-extended, random-walk]
