# A passage under two stereo rigs, with 5 m between their views that neither sees.
# Stitching joins each person's two tracks by their timing, height and clothes.
duration: 60
frame_rate: 7.5
stitch: default

site:
  walkable: [[-2.5, -7], [2.5, 22]]
  tracking_area: [[-2.5, 0], [2.5, 15]]
  walls:
    - {path: [[-2.6, -7], [-2.6, 22]], height: 3}
    - {path: [[2.6, -7], [2.6, 22]], height: 3}
  zones:
    street: [[-2.5, -7], [2.5, -6]]
    platform: [[-2.5, 21], [2.5, 22]]

crowd:
  warm_up: 25
  groups:
    walkers: {speed: {mean: 1.34, sd: 0.2}, dark_coats: 0.6}
  flows:
    - {from: street, to: platform, rate: 0.8}
    - {from: platform, to: street, rate: 0.4}

sensors:
  south: {position: [0, 2.3, 6], pitch_deg: 90, fov_deg: 66, resolution: [480, 400], baseline: 0.3}
  north: {position: [0, 12.7, 6], pitch_deg: 90, fov_deg: 66, resolution: [480, 400], baseline: 0.3}
