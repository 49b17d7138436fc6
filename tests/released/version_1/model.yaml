format_version: 1
model: logit
parameters:
  step: 0.6666666666666666
  min_speed: 0.05
  decide_every_frame: false
  beta_acc: -16.000149385916057
  lambda_acc: 1.5
  beta_accd: 2.901243898712057
  beta_dir: -0.019032770402449047
  beta_flow: 1.637861125401803
  lambda_flow: 0.61
  beta_avoid: -0.33705300078923245
  lambda_avoid_angle: 0.17
  lambda_avoid_v: -2.44
  beta_int: -0.4227968073947331
  lambda_int_angle: 0.15
  lambda_int_v: -1.57
  beta_leader_v: -0.04702427357911263
  lambda_l: 0.68
  lambda_leader_v: 0.73
  beta_leader_dv: -0.09530834672487867
  lambda_leader_dv: -2.6
fit:
  file: trajectories.csv
  method: exact
  steps: 4891
  log_likelihood: -11032.38
  standard_errors:
    beta_acc: 0.512
    beta_accd: 0.0816
    beta_dir: 0.000813
    beta_flow: 0.113
    beta_avoid: 0.0548
    beta_int: 0.0528
    beta_leader_v: 0.0197
    beta_leader_dv: 0.0425
  not_estimated:
  - lambda_acc
  - lambda_flow
  - lambda_avoid_angle
  - lambda_avoid_v
  - lambda_int_angle
  - lambda_int_v
  - lambda_l
  - lambda_leader_v
  - lambda_leader_dv
