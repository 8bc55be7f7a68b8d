r"""Antenna selection: the sum rate when the base station has fewer radio-frequency chains than antennas.

Which antennas are on is a decision variable, on which the channel depends.

python -m bench 'plugins=[examples/antenna_selection.py]' objective=selection n_antennas=12 n_users=3 n_elements=16 \
    objective_options.chains=2,3,4,6,12 'algorithms=[auto_star]' realizations=10 draw=true
"""

from collections.abc import Mapping
from typing import Any

import bench

SWITCHES = {"on": bench.Choice("M", count=2, default=1)}


def selected_links(problem: bench.Problem, variables: Mapping[str, Any]) -> dict[str, bench.Complex]:
    """The links that start at the base station, in which an antenna that is off has a column of zeros."""
    links = {"direct": problem.direct, "bs_ris": problem.bs_ris, "cascades": problem.cascades}
    return {name: link * variables["on"] for name, link in links.items() if link is not None}


@bench.objective("selection", label="Sum rate", unit="bpcu", variables=SWITCHES, links=selected_links)
def selection(problem: bench.Problem, solution: bench.Solution, rates: bench.Real, *, chains: int = 2) -> bench.Score:
    """The weighted sum rate with at most `chains` antennas on."""
    return bench.Score(problem.weights @ rates, {"chains": 1 - solution.variables["on"].sum() / chains})
