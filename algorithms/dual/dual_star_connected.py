"""Dual-STAR on a beyond-diagonal RIS (BD-RIS)."""

import time
from dataclasses import replace

import numpy as np

import bench

from .._core.channel import normalise
from .._core.options import Count, GroupSize, Tolerance
from . import solver as dual
from .solver.bd_ris import BdRisOptimiser, from_multistart
from .solver.ports import Ports


@bench.algorithm(
    "dual_star_connected", label="Dual, connected", surface="connected", warm_up=True, takes=dual.MIMO_TAKES
)
def dual_star_connected(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    group_size: GroupSize | None = None,
    reciprocal: bool = False,
    transmits: bool = True,
    max_iter: Count = dual.MAX_ITER,
    tol: Tolerance = 5e-5,
    starts: Count | None = None,
    streams: Count | None = None,
) -> bench.Solution:
    """Dual-STAR on a beyond-diagonal RIS (BD-RIS), whose elements are connected in groups.

    It maximises the weighted sum rate. Each group is reduced to the M + K ports that the signals use, so the number of
    variables does not grow with the group size. It ignores rate targets.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there is one, which is the
            best of 16 after a few iterations.
        group_size: The number of elements in a group, which must divide N. By default all are connected.
        reciprocal: Whether the reflection matrix must be symmetric.
        transmits: Whether the surface also transmits.
        streams: The most streams that a multi-antenna user gets. By default each of its antennas has one.

    Reference:
        The method is this project's own; docs/dual-star.md derives it. The hardware model is that of Li, Shen and
            Clerckx, IEEE Transactions on Wireless Communications, 2023.
    """
    began, antennas = time.perf_counter(), problem.user_antennas
    hardware = bench.get_surface("connected", group_size=group_size, reciprocal=reciprocal, transmits=transmits)
    if hardware.group_size(problem.n_elements) == 1 or not problem.n_elements:
        plain = replace(problem, rate_targets=None)
        found = dual.solve(
            plain, rng, "es" if transmits else "reflect", max_iter, starts=starts, serve_all=True, streams=streams
        )
        shape = hardware.shape(problem.n_elements)
        return replace(found, reflect=found.reflect.reshape(shape), transmit=found.transmit.reshape(shape))
    channel = normalise(problem, streams=streams)
    ports = Ports(channel, hardware)
    if starts is None and channel.weights.any():
        return from_multistart(channel, ports, antennas, rng, max_iter, tol).answer(problem, began)
    optimisers = (BdRisOptimiser(channel, ports, ports.random(rng), antennas) for _ in range(starts or 1))
    return dual.best(optimiser.optimise(max_iter, tol) for optimiser in optimisers).answer(problem, began)
