# @package _global_
# Four base stations with a budget each serve four users, who move along a street with two surfaces.
defaults:
  - override /channel: rician
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      channel.user_shift_m: 0:10:120
channel:
  bs: [[0, -40, 10], [40, -40, 10], [80, -40, 10], [120, -40, 10]]
  surface: [[30, 8, 5], [90, 8, 5]]
  reflecting_users: [[-1, 0, 1.5], [1, 3, 1.5]]
  transmitting_users: [[-1, 13, 1.5], [1, 16, 1.5]]
n_elements: 64
power_db: 20
algorithms: [dual_star, dual_star_conventional, star_random, no_ris]
