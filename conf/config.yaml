defaults:
  - _self_
  - channel: paper

# Several values of any key, as in power_db=5,15 or power_db=0:10:40, make it an axis.
power_db: 20  # The transmit power budget: in dB over a noise of 1, or in dBm on a channel with physical units.
n_elements: null  # N, the elements of the surface. Null is 40, or all that a channel file holds.
n_antennas: null  # M, the antennas of the base station. Null is 8, or all that a channel file holds.
n_users: null  # K, the users. Null is the channel's own number.
user_antennas: null  # The antennas of each user. Null is 1, or all that a channel file holds.
n_subcarriers: null  # L, the subcarriers that share the surface. Null is narrowband, or all that a channel file holds.
power_groups: null  # The groups of antennas, each with an equal part of the budget. Null is one for each base station.
response: null  # How the elements respond: ideal, resonant, practical, or one of your own. Null is the channel's, or ideal.
response_options: {}  # The keyword arguments of the response, as in response_options.quality_factor=50.
seed: 0  # With the number of a realization, it decides the channels and the algorithms' random numbers.
realizations: 100  # The number of channel draws at each point.

objective: sum_rate  # Also max_min_rate, min_power, or one of your own.
objective_options: {}  # The keyword arguments of an objective of your own.
rate_target: null  # The least rate in bpcu: one for all users, or a list with one for each.
sinr_target_db: null  # The same as an SINR in dB, in place of rate_target.
csi_error_db: null  # The normalised error of the channel estimate. Null is perfect CSI.
amplifier:  # The amplifiers of an active RIS.
  noise_dbm: -100  # The noise that each element adds before it amplifies.
  share: 0.01  # The share of the budget that the surface may use. Null lets the algorithm split it.
  max_gain_db: null  # The largest power gain of an element.
pilots:  # Channel estimation, for the methods that work from uplink pilots. The others have perfect CSI.
  slots: null  # The most pilot slots that a method may use. Null is K(N + 1).
  power_db: null  # Each user's pilot power, in the unit of power_db. Null is power_db.
  noise_db: null  # The noise at each antenna of the base station, in the same unit. Null is the users' mean noise.
  solver: dual_star  # The algorithm that designs on an estimate, and so decides the hardware.
  refresh: false  # True measures the effective channel with K further slots, and designs the precoder again.
  coherence: null  # The slots of a coherence block, of which the pilots' share is lost. Null charges no overhead.
track: star  # The hardware of +sweep=suite: also reflect, connected, active and antennas.
ceiling: false  # True adds a certified upper bound on what any algorithm can reach.

algorithms:  # The algorithms to run. The default is the paper's nine and dual_star.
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
baselines: []  # Further algorithms, which maximise the sum rate and are scored under the run's objective.
metrics: []  # Further columns and figures: used_power, jain, or metrics of your own.
plugins: []  # The .py and .m files with algorithms, channel models, objectives or metrics of your own.
answers: {}  # Solutions that were computed elsewhere: answers.theirs=answers.mat defines the algorithm theirs.
interpreter: auto  # For .m files: octave, matlab, or a path. Auto takes MATLAB if it is found.
train_realizations: null  # For a learned method. Null is 1000, or all of a file's that are not scored.
options: {}  # The algorithms' options, as in options.element_star.passes=1.
variants: {}  # A second name for an algorithm, with options of its own, as in variants.quick=dual_star.
caps: {cvx_sdr: 3, cvx_socp: 10, manifold_cg: 10, penalty_sdr: 3}  # The most realizations that an algorithm solves.
full: false  # True lifts all caps.
max_elements: {}  # The largest N at which an algorithm runs, as in max_elements.cvx_sdr=60.
replay: true  # Solves a few rows of your plugins again, to see that they come out the same.
repair: false  # True scales down or projects a solution that misses the budget or the hardware by at most 1%.
reference: element_star  # The algorithm to which paired differences are taken. If it does not run, the first one is.

output: null  # The folder of the results. Null chooses one under results/.
draw: false  # True draws the figures when the fast algorithms end, and again when the run does.
figures: [rate, difference]  # The kinds of figure, which docs/results.md lists.
all_figures: false  # True draws a figure for every value of every axis. False draws only the main ones if there are many.
curves: null  # The algorithms that the figures show, in order. Null is all.
labels: {}  # The names of curves, as in labels.quick='Dual-STAR, 20 iterations'.
axis_labels: {}  # The names of axes, as in axis_labels.channel.surface.0='Position (m)'.
axis_scales: {x: auto, y: auto}  # Also linear, or log.
math_labels: {}  # As labels and axis_labels, with LaTeX mathematics between $ signs.
styles: {}  # The colour, marker and line of a curve, as in styles.quick.colour=red.
show_unconverged: false  # True counts the solves that did not converge in the legend too, and not only in the caption.
remarks: {}  # A remark in brackets after a label.
notes: {}  # A sentence on a curve, for the caption of each figure that shows it.
trace_points: 20  # The most rows of one solve in traces.csv. Null keeps every iteration.
save_solutions: false  # True keeps each precoder and surface, for verify and for the figure of the surface.
measure_memory: false  # True measures the peak memory of a fresh process, on the first realization.

workers: null  # The number of solving processes. Null is the number of cores that may be used.
timeout_s: 3600  # The time limit of one solve.
train_timeout_s: null  # The time limit of one training. Null is timeout_s.
start_timeout_s: 120  # The time limit for the start of Octave or MATLAB.
shards: 1  # The number of parts for a cluster. Realization r belongs to the part r mod shards.
shard: null  # The part to run. Null is all of them.

hydra:
  output_subdir: null
