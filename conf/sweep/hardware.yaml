# @package _global_
# What each restriction of the hardware costs, all with the same optimiser.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      power_db: 0,10,20,30,40
algorithms:
  - dual_star
  - dual_star_3bit
  - dual_star_coupled
  - dual_star_equal
  - dual_star_2bit
  - dual_star_ms
  - dual_star_1bit
  - dual_star_two_ris
  - dual_star_ts
  - dual_star_conventional
variants: {dual_star_1bit: dual_star_discrete, dual_star_2bit: dual_star_discrete, dual_star_3bit: dual_star_discrete}
options:
  dual_star_1bit: {bits: 1}
  dual_star_2bit: {bits: 2}
  dual_star_3bit: {bits: 3}
labels:
  dual_star_1bit: Dual, 1 bit
  dual_star_2bit: Dual, 2 bits
  dual_star_3bit: Dual, 3 bits
reference: dual_star
figures: [rate, loss, users]
