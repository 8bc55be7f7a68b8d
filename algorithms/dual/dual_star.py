"""Dual-STAR on a STAR-RIS with energy splitting."""

from typing import Unpack

import numpy as np

import bench

from . import solver as dual


@bench.algorithm(
    "dual_star", label="Dual-STAR", surface="es", warm_up=True, objectives=dual.OBJECTIVES, takes=dual.DIAGONAL_TAKES
)
def dual_star(problem: bench.Problem, rng: np.random.Generator, **options: Unpack[dual.Options]) -> bench.Solution:
    """L-BFGS on the dual uplink, followed by the exact downlink precoder. It is not from the paper.

    It maximises the weighted sum rate or the smallest rate, or minimises the transmit power, on a STAR-RIS with energy
    splitting. Uplink-downlink duality removes the precoder from the search, which leaves the surface and K uplink
    powers. The sum rate may have rate targets, or any of multi-antenna users, subcarriers and a budget for each group
    of antennas.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there is one, and a second
            that is the best of 16 after a few iterations.
        streams: The most streams that a multi-antenna user gets. By default each of its antennas has one.
        design_subcarriers: The number of subcarriers, spread over the band, for which it sets the surface. With 1 that
            is the centre subcarrier. The precoder is for all of them in any case.

    Reference:
        The method is this project's own; docs/dual-star.md derives it.
    """
    return dual.solve(problem, rng, "es", **options)
