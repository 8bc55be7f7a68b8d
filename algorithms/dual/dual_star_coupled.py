"""Dual-STAR with coupled phase shifts."""

from typing import Unpack

import numpy as np

import bench

from . import solver as dual


@bench.algorithm(
    "dual_star_coupled",
    label="Dual, coupled phases",
    surface="coupled",
    warm_up=True,
    objectives=dual.OBJECTIVES,
    takes=dual.DIAGONAL_TAKES,
)
def dual_star_coupled(
    problem: bench.Problem, rng: np.random.Generator, **options: Unpack[dual.Options]
) -> bench.Solution:
    """Dual-STAR on lossless passive elements, whose two phases differ by ±90°.

    It maximises the weighted sum rate or the smallest rate, or minimises the transmit power. The constraint says that
    reflect + transmit and reflect − transmit have unit modulus, so these two are optimised.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there is one, and a second
            that is the best of 16 after a few iterations.
        streams: The most streams that a multi-antenna user gets. By default each of its antennas has one.
        design_subcarriers: The number of subcarriers, spread over the band, for which it sets the surface.

    Reference:
        The method is this project's own; docs/dual-star.md derives it. The hardware model is that of Liu, Mu, Schober
            and Poor, ICC 2022.
    """
    return dual.solve(problem, rng, "coupled", **options)
