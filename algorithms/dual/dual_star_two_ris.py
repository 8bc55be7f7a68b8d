"""Dual-STAR on two conventional RISs."""

from typing import Unpack

import numpy as np

import bench

from . import solver as dual


@bench.algorithm(
    "dual_star_two_ris",
    label="Dual, two RISs",
    surface="two_ris",
    warm_up=True,
    objectives=dual.OBJECTIVES,
    takes=dual.DIAGONAL_TAKES,
)
def dual_star_two_ris(
    problem: bench.Problem, rng: np.random.Generator, **options: Unpack[dual.Options]
) -> bench.Solution:
    """Dual-STAR on one reflecting and one transmitting RIS, with N/2 elements each.

    It maximises the weighted sum rate or the smallest rate, or minimises the transmit power, over the precoder and the
    phases.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there is one, and a second
            that is the best of 16 after a few iterations.
        streams: The most streams that a multi-antenna user gets. By default each of its antennas has one.
        design_subcarriers: The number of subcarriers, spread over the band, for which it sets the surface.

    Reference:
        The method is this project's own; docs/dual-star.md derives it.
    """
    return dual.solve(problem, rng, "two_ris", **options)
