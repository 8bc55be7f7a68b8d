r"""Multicast: the least power with which every user decodes one common stream.

python -m bench 'plugins=[examples/multicast.py]' objective=multicast channel=rician n_users=4 n_antennas=4 \
    power_db=60 sinr_target_db=10 n_elements=10:10:40 'algorithms=[auto_star,modes,two]' variants.modes=auto_star \
    options.modes.surface=ms variants.two=auto_star options.two.surface=two_ris realizations=10 draw=true
"""

import bench


@bench.objective(
    "multicast", label="Transmit power", unit="dBm", maximise=False, targets="required", handles=["pilot_overhead"]
)
def multicast(problem: bench.Problem, solution: bench.Solution, rates: bench.Real) -> bench.Score:
    """The common stream is the precoder's first column. The others reach nobody, so the solver switches them off."""
    xp = bench.namespace(rates)
    received = problem.effective_channel(solution.reflect, solution.transmit) @ solution.precoder[:, 0]
    snr = bench.abs2(received).reshape(problem.n_users, -1).sum(axis=1) / problem.noise  # A user combines its antennas.
    common_rates = problem.data_share * xp.log2(1 + snr)
    return bench.Score(10 * xp.log10(bench.used_power(problem, solution)), rates=common_rates)
