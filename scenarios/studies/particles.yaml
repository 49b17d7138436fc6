# The thesis resamples 100 particles and draws 10 children of each, and compares 50 × 20.
title: Particle counts, after Nakanishi (2014)
scenario: gate
seeds: 5
grid:
  particles:
    10 × 10: {tracker.particles: 100, tracker.children: 10}
    30 × 10: {tracker.particles: 300, tracker.children: 10}
    50 × 20: {tracker.particles: 1000, tracker.children: 20}
    100 × 10: {tracker.particles: 1000, tracker.children: 10}
    1000 × 1: {tracker.particles: 1000, tracker.children: 1}
  tracker.preset: [default, published]
