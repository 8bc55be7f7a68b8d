# @package _global_
# What a design for the whole band gains over one for the centre subcarrier, with ideal and with resonant elements.
defaults:
  - override /channel: rician
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      channel.bandwidth_mhz: 5,20,50,100,200,400
      response: ideal,resonant
n_subcarriers: 128
response_options: {quality_factor: 20}
power_db: 20
realizations: 20
algorithms: [dual_star, centre, star_random]
variants: {centre: dual_star}
options: {centre: {design_subcarriers: 1}}
labels: {dual_star: Whole band, centre: Centre subcarrier, star_random: Random}
