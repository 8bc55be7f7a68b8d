r"""The uplink: the least total power of the users for their SINR targets, with MMSE receivers at the base station.

The users' powers are decision variables, and `power_db` limits each of them. The precoder has no effect here.

python -m bench 'plugins=[examples/uplink.py]' objective=uplink channel=rician power_db=60 sinr_target_db=0:5:20 \
    'algorithms=[auto_star,two,no_surface]' variants.two=auto_star options.two.surface=two_ris \
    variants.no_surface=auto_star options.no_surface.surface=none realizations=10 draw=true
"""

import bench

POWERS = {"powers": bench.Interval("K", low=0.0, high=lambda problem: problem.power)}


@bench.objective("uplink", label="Total uplink power", unit="dBm", maximise=False, targets="required", variables=POWERS)
def uplink(problem: bench.Problem, solution: bench.Solution, rates: bench.Real) -> bench.Score:
    """The sum of the users' powers. The rate targets apply to the uplink's rates."""
    powers = solution.variables["powers"]
    total_db = 10 * bench.namespace(rates).log10(powers.sum())
    return bench.Score(total_db, rates=bench.uplink_rates(problem, solution, powers))
