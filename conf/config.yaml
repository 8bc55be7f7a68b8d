defaults:
  - _self_
  - channel: paper

# The point. A list of values, as in power_db=5,15, sweeps it.
power_db: 20
n_elements: null  # null: 40, or all that a channel file holds
n_antennas: null  # null: 8, or all that a channel file holds
seed: 0
realizations: 100

algorithms:
  - element_star
  - cvx_sdr
  - equal_energy
  - two_ris
  - conventional_ris
  - ts_element_star
  - star_random
  - conventional_random
  - no_ris
  - dual_star
plugins: []  # files with algorithms of your own
options: {}  # options.element_star.passes=1
variants: {}  # variants.quick=dual_star is a second name, with options of its own
labels: {}  # labels.quick='Dual-STAR, 20 iterations'
caps: {cvx_sdr: 3, cvx_socp: 10, manifold_cg: 10}  # the most realizations that an algorithm solves
full: false  # true lifts all caps
max_elements: {}  # the largest N at which an algorithm runs
reference: element_star  # of the paired differences; the first algorithm if this one does not run

output: null  # null: a folder under results/
figures: [rate, difference]  # also: gap, runtime, convergence, race, scaling, loss, users
trace_points: 20  # per solve in traces.csv; null keeps every iteration
save_solutions: false
measure_memory: false  # the peak of a fresh process, on the first realization

workers: null  # null: the cores allowed
timeout_s: 3600  # for one solve
shards: 1  # realization r belongs to shard r mod shards
shard: null  # null: all of them

hydra:
  output_subdir: null
